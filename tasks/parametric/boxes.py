"""A box bond's boxes: designed on the earthquake model's losses, or given."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ...data.versions import Version
from ...models.arrays import stream
from ...models.errors import InputError
from ...models.parametric.box_design import basis_risk, design_boxes, single_threshold
from ...models.parametric.boxes import CORNER, BoxGrid, annual_risk
from ...models.wording import amount, percent
from ...study.parametric import Box, Design
from ..job import Job

_COLUMNS = ["longitude", "latitude", "depth", "magnitude", "rate"]


def given(job: Job, grid: BoxGrid, boxes: Sequence[Box], events: Version) -> None:
    names = [*CORNER, *(f"magnitude_{n + 1}" for n in range(len(grid.payouts)))]
    rows = (dict(zip(names, (box.west, box.south, box.top, *box.magnitudes), strict=False)) for box in boxes)
    _save(job, grid, pd.DataFrame(rows, columns=names, dtype=float).round(6), events.read("events", columns=_COLUMNS))


def design(
    job: Job, grid: BoxGrid, terms: Design, principal: float, seed: int, events: Version, losses: Version
) -> None:
    table, limit = events.read("events", columns=_COLUMNS), terms.limit or principal
    outcomes, samples = losses.read("totals", columns=["event_id", terms.basis]), losses.facts["samples"]
    event, loss = outcomes["event_id"].to_numpy() - 1, outcomes[terms.basis].to_numpy()
    weights = table["rate"].to_numpy()[event] / samples

    def layer(attachment: float) -> np.ndarray:
        return ((loss - attachment) / limit).clip(0, 1)

    if (attachment := terms.attachment) is None:
        if (most := float(weights @ layer(0))) < terms.expected_loss:
            raise InputError(
                f"Even from the ground, a layer of {amount(limit)} has an expected loss of {percent(most)}. Lower "
                "'expected_loss' or 'limit'."
            )
        attachment = scipy.optimize.brentq(lambda low: weights @ layer(low) - terms.expected_loss, 0, loss.max())
    if not (used := layer(attachment)).any():
        raise InputError(f"No outcome reaches the attachment: the largest loss is {amount(loss.max(initial=0))}.")
    table["mean"], table["square"] = (np.bincount(event, used**power, len(table)) / samples for power in (1, 2))
    held = stream(seed, "held-out events").random(len(table)) < terms.holdout
    if min(held.sum(), (~held).sum()) < 5:
        raise InputError("The event set is too small to hold some of it out. Lower the sources' 'magnitude_step'.")
    boxes = design_boxes(grid, table, ~held, terms.expected_loss)
    table["payout"], rows = grid.payout_of(table, boxes), list[dict[str, Any]]()
    for name, part in (("fitting", ~held), ("holdout", held)):
        some = table[part].assign(rate=lambda rows, part=part: rows["rate"] / part.mean())
        paid = float(some["rate"] @ some["payout"])
        magnitude, single = single_threshold(some, paid)
        figures = {"basis_risk": basis_risk(some, some["payout"]), "single_threshold": basis_risk(some, single)}
        figures |= {"no_cover": basis_risk(some, np.zeros(len(some))), "payout": paid, "magnitude": magnitude}
        job.report(f"{job.stage}.{name}", figures)
        rows.append({"events": name, "count": len(some), **figures})
    job.write("check", pd.DataFrame(rows))
    job.report(job.stage, {"attachment": attachment, "limit": limit})
    _save(job, grid, boxes, table.assign(held_out=held))
    reached = annual_risk(table["payout"].to_numpy(), table["rate"].to_numpy()).expected_loss
    if abs(reached / terms.expected_loss - 1) > 0.02:
        job.warnings.append(
            f"Whole tenths of a magnitude come no nearer the target expected loss than {percent(reached)}."
        )
    if rows[1]["basis_risk"] >= rows[1]["single_threshold"]:
        job.warnings.append("On held-out events the boxes do no better than one threshold. Try a larger 'cell'.")


def _save(job: Job, grid: BoxGrid, boxes: pd.DataFrame, events: pd.DataFrame) -> None:
    if not grid.payout_of(events, boxes).any():
        raise InputError("No event of the set triggers a box. Check the boxes' places and magnitudes.")
    job.write("boxes", boxes)
    job.write("events", events)
    job.report(job.stage, {"count": len(boxes)})
