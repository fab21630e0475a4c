"""What to issue if prices harden: the search again under each rise in the bond's and the cover's price."""

import numpy as np
import pandas as pd

from ..arrays import Floats
from .search import Appraisal, over_recovers

SHOCKS = np.arange(7) / 20
CHOICES = ("best", "break_even", "full")


def price_shocks(appraisal: Appraisal, numbers: pd.Index | None = None) -> pd.DataFrame:
    """For each pair of shocks: the best scenario, the largest that cedes no more than today, and the full issue.

    Today's programme pays the shocked price too. Where the adjusted cover inures to another, placements come from
    chords 5% apart and are not refined.
    """
    placement, margin = np.concatenate([_shocked(appraisal, rows) for rows in appraisal.batches()], axis=1)
    placed = np.array([appraisal.placed])
    today = np.array([appraisal.central.dearer(shock).margin_at(placed)[0] for shock in SHOCKS])
    saving, capacity = today[:, None] - margin, appraisal.scenarios.capacity
    numbers = pd.RangeIndex(len(capacity)) if numbers is None else numbers
    rows = []
    for cover, bond in np.ndindex(len(SHOCKS), len(SHOCKS)):
        for choice, s in _choose(capacity, saving[:, cover, bond], abs(today[cover])).items():
            figures = (capacity[s], placement[s, cover, bond], margin[s, cover, bond], saving[s, cover, bond])
            rows.append((SHOCKS[cover], SHOCKS[bond], choice, numbers[s], *figures))
    columns = ["cover_shock", "bond_shock", "choice", "scenario", "capacity", "placement", "ceded_margin", "saving"]
    return pd.DataFrame(rows, columns=columns)


def merge_shocks(parts: pd.DataFrame) -> pd.DataFrame:
    """The choices among all scenarios, from the choices within each part of them."""
    chosen = []
    for _, group in parts.groupby(["cover_shock", "bond_shock"]):
        scale = abs(float(np.nan_to_num((group["ceded_margin"] + group["saving"]).max())))
        picks = _choose(group["capacity"].to_numpy(), group["saving"].to_numpy(), scale)
        chosen.append(group.iloc[list(picks.values())].assign(choice=list(picks)))
    return pd.concat(chosen, ignore_index=True)


def _choose(capacity: Floats, saving: Floats, scale: float) -> dict[str, int]:
    """Each choice's scenario. The full issue is named even when it is infeasible; the others may be absent."""
    level = np.nan_to_num(np.round(saving / (scale or 1.0), 9), nan=-np.inf)
    picks = {}
    for choice, allowed, first, second in (
        ("best", level > -np.inf, level, -capacity),
        ("break_even", level >= 0, capacity, level),
        ("full", capacity >= 0, capacity, level),
    ):
        if allowed.any():
            leaders = np.flatnonzero(allowed & (first == first[allowed].max()))
            picks[choice] = int(leaders[second[leaders].argmax()])
    return picks


def _shocked(appraisal: Appraisal, rows: slice) -> Floats:
    """Placement and ceded margin, by scenario, cover shock and bond shock."""
    scenarios, floor = appraisal.scenarios[rows], appraisal.criteria.min_efficiency
    placed = np.full(len(scenarios), appraisal.placed)
    present = appraisal.net_costs.outcome(scenarios, placed)
    premium = appraisal.premium[rows, None] + appraisal.coupons[rows, None] * SHOCKS
    placement, margin = np.full((2, len(scenarios), len(SHOCKS), len(SHOCKS)), np.nan)
    for segment, span in appraisal.segments(scenarios, present):
        for n, shock in enumerate(SHOCKS):
            dearer = segment.dearer(shock)
            found = appraisal.solve(dearer, appraisal.ceilings(shock) - premium[..., None], span)
            ceded = dearer.margin[:, None] + found * dearer.margin_slope[:, None] + premium
            unsolved = np.isnan(placement[:, n])
            placement[:, n][unsolved] = found[unsolved]
            margin[:, n][unsolved] = (ceded - appraisal.recovery[rows, None])[unsolved]
    if floor is not None:
        for n, shock in enumerate(SHOCKS):
            today = appraisal.tail(appraisal.central.dearer(shock), placed[:1])
            relief = (today - appraisal.tail(present.dearer(shock), placed))[:, None] - premium
            weak = (relief < floor * scenarios.capacity[:, None]) & (scenarios.capacity[:, None] > 0)
            placement[:, n][weak] = margin[:, n][weak] = np.nan
    over = over_recovers(appraisal.most_placed[rows, None, None], placement)
    return np.where(over, np.nan, np.stack([placement, margin]))
