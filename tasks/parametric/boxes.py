"""A box bond's boxes: designed on the earthquake model's losses, or given."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from ...engine.job import Job
from ...models.arrays import stream
from ...models.contracts.layers import layered
from ...models.earthquake.facts import OutcomeFacts
from ...models.earthquake.geometry import east_of
from ...models.errors import InputError
from ...models.parametric.box_design import TOLERANCE, basis_risk, design_boxes, in_tenths, single_threshold
from ...models.parametric.box_rates import box_rates, with_ranges
from ...models.parametric.boxes import CORNER, BoxGrid, annual_risk
from ...models.wording import amount, percent, some
from ...store.versions import Version
from ...study.parametric import Box, Design

_COLUMNS = ["source", "longitude", "latitude", "depth", "magnitude", "rate"]


def given(job: Job, grid: BoxGrid, boxes: Sequence[Box], events: Version) -> None:
    names = [*CORNER, *(f"magnitude_{n + 1}" for n in range(len(grid.payouts)))]
    rows = (dict(zip(names, (box.west, box.south, box.top, *box.magnitudes), strict=False)) for box in boxes)
    table = pd.DataFrame(rows, columns=names, dtype=float).round(6)
    table["west"] = east_of(-180, table["west"]).round(6)
    rates = box_rates(grid, events.read("events", columns=_COLUMNS), events.read("sources"))
    _save(job, grid, table, rates)
    least = grid.corners(rates).assign(lower=rates["lower"], upper=rates["upper"]).groupby(CORNER)
    own = table.join(least.agg({"lower": "min", "upper": "max"}), on=CORNER)
    for rows, problem in (
        (own[own["upper"].isna()], "No source lies in {}, so they count as never paying. Check their places."),
        (own[own["magnitude_1"] < own["lower"] - 1e-6],
         "The sources' 'min_magnitude' is above a trigger of {}, so the expected loss is understated. Lower it."),
    ):  # fmt: skip
        if len(rows):
            corners = some((f"({west:g}, {south:g})" for west, south in rows[["west", "south"]].to_numpy()), 5)
            job.warn(problem.format(f"{len(rows):,} of the boxes, at {corners}"))


def design(
    job: Job, grid: BoxGrid, terms: Design, principal: float, seed: int, events: Version, losses: Version[OutcomeFacts]
) -> None:
    table, limit = events.read("events", columns=_COLUMNS), terms.limit or principal
    outcomes, samples = losses.read("totals", columns=["event_id", terms.basis]), losses.facts.samples
    event, loss = outcomes["event_id"].to_numpy() - 1, outcomes[terms.basis].to_numpy()
    weights = table["rate"].to_numpy()[event] / samples

    def layer(attachment: float) -> np.ndarray:
        return layered(loss, attachment, limit) / limit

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
    rates = box_rates(grid, table, sources := events.read("sources"))
    table = with_ranges(table, sources).assign(held_out=held)
    boxes = design_boxes(grid, table, ~held, terms.expected_loss, rates)
    table = in_tenths(table)
    table["payout"], rows = grid.payout_of(table, boxes), list[dict[str, float | str]]()
    for name, part in (("fitting", ~held), ("holdout", held)):
        own = table[part[table.index]].assign(rate=lambda rows, part=part: rows["rate"] / part.mean())
        own = own.reset_index(drop=True)
        paid = float(own["rate"] @ own["payout"])
        magnitude, single = single_threshold(own, paid)
        figures = {"basis_risk": basis_risk(own, own["payout"]), "single_threshold": basis_risk(own, single)}
        figures |= {"no_cover": basis_risk(own, np.zeros(len(own))), "payout": paid, "magnitude": magnitude}
        job.report(f"{job.stage}.{name}", figures)
        rows.append({"events": name, "count": int(part.sum()), **figures})
    job.write("check", pd.DataFrame(rows))
    job.report(job.stage, {"attachment": attachment, "limit": limit})
    job.write("held_out", table.query("held_out")[["mean", "payout"]].reset_index(drop=True))
    _save(job, grid, boxes, rates)
    reached = annual_risk(np.array(grid.payouts), grid.rates_of(rates, boxes)).expected_loss
    if abs(reached / terms.expected_loss - 1) > TOLERANCE + 1e-9:
        job.warn(
            f"No design in tenths of a magnitude was found within {percent(TOLERANCE, 0)} of the target expected loss. "
            f"The nearest found has {percent(reached)}. Add 'payouts' or boxes for finer steps."
        )
    if figures["basis_risk"] >= figures["single_threshold"]:
        job.warn("On held-out events the boxes do no better than one threshold. Try a larger 'cell'.")


def _save(job: Job, grid: BoxGrid, boxes: pd.DataFrame, events: pd.DataFrame) -> None:
    if not grid.rates_of(events, boxes).any():
        raise InputError("No event of the set triggers a box. Check the boxes' places and magnitudes.")
    job.write("boxes", boxes)
    job.write("events", events)
    job.report(job.stage, {"count": len(boxes)})
