"""An event set run against a portfolio: each sampled outcome's loss, and the event loss tables that sum them up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numba
import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from .damage import RUN, draw_damage, keys_of, strata
from .fragility import Fragility
from .ground_motion import Footprints, between_event_terms, places_of, soil_of
from .portfolio import BASES
from .settlement import Contracts, settle, workspace
from .terms import Shaking

USUAL_OUTCOMES = 1_000_000
_PAIRS = 32_768
_DRAWS = 2_000_000


def usual_samples(events: int) -> int:
    """It must not depend on the sites, or adding one would change the others' losses."""
    return max(round(USUAL_OUTCOMES / events), 4)


@dataclass(frozen=True)
class Outcomes:
    losses: list[pd.DataFrame]
    """For each labelling of the sites: `event_id`, `sample`, `label` and the three bases, wherever there is damage."""
    sites: Floats
    """Each site's average annual loss from these events, on the three bases."""


class LossModel:
    """Sites have a `key` that identifies them, `longitude`, `latitude`, `vs30` and a `building_class`."""

    def __init__(
        self, sites: pd.DataFrame, contracts: Contracts, fragility: Fragility, shaking: Shaking, seed: int
    ) -> None:
        self.contracts, self.shaking, self.seed = contracts, shaking, seed
        self._places, self._soil = places_of(sites), soil_of(sites)
        self._keys = keys_of(sites["key"])
        self._kinds = pd.Index(fragility.classes).get_indexer(sites["building_class"])
        self._table = fragility.reached_by_median(shaking, between=False)

    def outcomes(self, events: pd.DataFrame, samples: int, labellings: list[Ints]) -> Outcomes:
        """Events have a `number` within their `source`. A labelling numbers sites from 0, and omits those at −1."""
        footprints, reach = Footprints(events, self.shaking), self.shaking.max_distance**2
        keys = keys_of(f"{self.seed}/{s}/{n}" for s, n in zip(events["source"], events["number"], strict=True))
        sums, listed = workspace(self.contracts)
        annual, ids = np.zeros((len(self._keys), 3)), events["event_id"].to_numpy()
        found: list[list[Floats]] = [[np.empty((0, 6))] for _ in labellings]
        damaged = np.empty((0, len(self._keys)), np.int32)
        for some, first, last in self._batches(len(events), samples):
            squared = footprints.squared_distances(some, self._places)
            if squared.min() > reach:
                continue
            (medians,) = footprints.log_medians(some, squared, self._soil, ["pga"])
            shared = between_event_terms(self.shaking, strata(keys[some], first, last, samples))
            if len(damaged) < shared.size:
                damaged = np.empty((shared.size, len(self._keys)), np.int32)
            counts = np.empty(shared.size, np.int32)
            draw_damage(
                medians,
                squared,
                reach,
                shared,
                first,
                keys[some],
                self._keys,
                self._kinds,
                self._table,
                damaged,
                counts,
            )
            losses = np.empty((counts.sum(), 3))
            settle(self.contracts, damaged, counts, sums, listed, losses)
            _add_annual(damaged, counts, losses, footprints.rates[some] / samples, annual)
            for parts, labels in zip(found, labellings, strict=True):
                parts.append(_by_label(damaged, counts, losses, labels, ids[some], first))
        tables = [
            pd.DataFrame(np.concatenate(parts), columns=["event_id", "sample", "label", *BASES]) for parts in found
        ]
        return Outcomes([t.astype({"event_id": "int64", "sample": "int32", "label": "int32"}) for t in tables], annual)

    def _batches(self, events: int, samples: int) -> Iterator[tuple[slice, int, int]]:
        sites = len(self._keys)
        run = min(max(_DRAWS // sites // RUN, 1) * RUN, samples)
        together = max(min(_PAIRS // sites + 1, _DRAWS // (sites * run)), 1) if run == samples else 1
        for event in range(0, events, together):
            for first in range(0, samples, run):
                yield slice(event, event + together), first, min(first + run, samples)


def event_loss_table(losses: pd.DataFrame, basis: str, samples: int) -> pd.DataFrame:
    """Each event's mean and deviations by label. The correlated part is the one that gives the total its variance."""
    event, ids = pd.factorize(losses["event_id"].to_numpy(), sort=True)
    loss, label, sample = (losses[name].to_numpy() for name in (basis, "label", "sample"))

    def by_event(values: Floats, column: Ints, width: int) -> np.ndarray:
        return np.bincount(event * width + column, values, len(ids) * width).reshape(len(ids), width)

    mean, square = (by_event(values, label, label.max(initial=0) + 1) / samples for values in (loss, loss**2))
    variance, whole = (square - mean**2).clip(0), by_event(loss, sample - 1, samples).var(axis=1)
    sd, apart = np.sqrt(variance), variance.sum(axis=1)
    most = sd.sum(axis=1) ** 2 - apart
    correlation = np.divide(whole - apart, most, out=np.zeros(len(ids)), where=most > 1e-9 * apart).clip(0, 1)
    hit, correlated = np.nonzero(mean), sd * np.sqrt(correlation)[:, None]
    deviations = {"sd_independent": (sd - correlated)[hit], "sd_correlated": correlated[hit]}
    return pd.DataFrame({"event_id": ids[hit[0]], "label": hit[1], "mean": mean[hit], **deviations})


def occurrence_loss(losses: Floats, rates: Floats, return_period: float) -> float:
    """The OEP of outcomes that arrive as Poisson: the least loss that a year's largest passes with chance 1/T."""
    order = np.argsort(-losses, kind="stable")
    passed = np.searchsorted(np.cumsum(rates[order]), -math.log1p(-1 / return_period), side="right")
    return float(losses[order[passed]]) if passed < len(order) else 0.0


@numba.njit(nogil=True, cache=True)
def _add_annual(damaged: Ints, counts: Ints, losses: Floats, weights: Floats, annual: Floats) -> None:
    row, samples = 0, len(counts) // len(weights)
    for outcome in range(len(counts)):
        weight = weights[outcome // samples]
        for n in range(counts[outcome]):
            site = np.uint32(damaged[outcome, n] >> 2)
            for basis in range(3):
                annual[site, basis] += weight * losses[row, basis]
            row += 1


@numba.njit(nogil=True, cache=True)
def _by_label(damaged: Ints, counts: Ints, losses: Floats, labels: Ints, ids: Ints, first_sample: int) -> Floats:
    kinds, samples = labels.max() + 1, len(counts) // len(ids)
    found, place = np.zeros((np.minimum(counts, kinds).sum(), 6)), np.full(kinds, -1)
    row = rows = 0
    for outcome in range(len(counts)):
        start = rows
        for n in range(counts[outcome]):
            label = labels[damaged[outcome, n] // 4]
            if label >= 0:
                if place[label] < start:
                    place[label], rows = rows, rows + 1
                    found[rows - 1, :3] = (
                        float(ids[outcome // samples]),
                        first_sample + outcome % samples + 1.0,
                        float(label),
                    )
                for basis in range(3):
                    found[place[label], 3 + basis] += losses[row, basis]
            row += 1
    return found[:rows].copy()
