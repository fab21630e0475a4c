"""Choosing each box's magnitudes so that payouts follow a layer of the modelled loss, at a target expected loss.

Events have a `rate`, and the `mean` and mean `square` of the share of the layer that their outcomes use.
"""

import numpy as np
import pandas as pd

from ..arrays import Flags, Floats
from ..errors import InputError
from ..wording import percent
from .boxes import CORNER, BoxGrid, annual_risk

MAGNITUDE_STEP = 0.1


def design_boxes(grid: BoxGrid, events: pd.DataFrame, fitting: Flags, expected_loss: float) -> pd.DataFrame:
    """The least squared basis risk on the `fitting` events, at the expected loss on all that is nearest the target.

    With a Lagrange multiplier on the expected loss, every box and payout is a problem of its own: paying the next
    share gains where the layer's mean passes the middle of the two shares, plus that multiplier.
    """
    boxes = grid.corners(events).groupby(CORNER)
    box, rate = boxes.ngroup().to_numpy(), events["rate"].to_numpy()
    bins = np.floor(events["magnitude"].to_numpy() / MAGNITUDE_STEP + 1e-6).astype(int)
    rank, shares = bins.max() - bins + 1, np.array([0, *grid.payouts])
    weight, loss = np.zeros((2, boxes.ngroups, rank.max() + 1))
    np.add.at(weight, (box, rank), rate * fitting)
    np.add.at(loss, (box, rank), rate * fitting * events["mean"].to_numpy())
    weight, loss = weight.cumsum(axis=1), loss.cumsum(axis=1)

    def ranks(multiplier: float) -> np.ndarray:
        """By box and payout, how many magnitudes from the largest down pay it."""
        return np.stack([(loss - weight * (m + multiplier)).argmax(axis=1) for m in (shares[1:] + shares[:-1]) / 2], 1)

    def risk(multiplier: float) -> float:
        return annual_risk(shares[(rank[:, None] <= ranks(multiplier)[box]).sum(axis=1)], rate).expected_loss

    low, high = -1.01, 1.01
    if risk(low) < expected_loss:
        raise InputError(
            f"Paying on every event gives an expected loss of {percent(risk(low))}. Lower 'expected_loss' to that."
        )
    for _ in range(50):  # The expected loss moves in jumps, so both sides of the last one are kept.
        middle = (low + high) / 2
        low, high = (middle, high) if risk(middle) >= expected_loss else (low, middle)
    chosen = ranks(high if 0 < risk(high) > 2 * expected_loss - risk(low) else low)
    magnitudes = np.where(chosen > 0, (bins.max() + 1 - chosen) * MAGNITUDE_STEP, np.nan).round(6)
    table = pd.DataFrame(magnitudes, boxes.size().index, [f"magnitude_{n + 1}" for n in range(len(grid.payouts))])
    return table.dropna(how="all").reset_index()


def single_threshold(events: pd.DataFrame, annual_payout: float) -> tuple[float, Floats]:
    """The one magnitude from which all is paid, with a part paid just below it so as to pay as much a year."""
    rates = events.groupby("magnitude")["rate"].sum().iloc[::-1]
    share = ((annual_payout - rates.cumsum() + rates) / rates).clip(0, 1)
    return float(share.index[share > 0].min()), share[events["magnitude"]].to_numpy()


def basis_risk(events: pd.DataFrame, payouts: Floats) -> float:
    """The root of the year's expected sum of (layer − payout)², as a share of the principal."""
    return float(np.sqrt(max(events["rate"] @ (events["square"] - 2 * payouts * events["mean"] + payouts**2), 0)))
