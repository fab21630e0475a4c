"""The searches for a bond's capacity, its tranche and its stack of tranches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..data.versions import Version
from ..models.errors import InputError
from ..models.losses.curves import CAPITAL_RETURN_PERIOD, periods_reaching
from ..models.losses.years import YearLosses
from ..models.structuring.book import Book, open_book
from ..models.structuring.scenarios import Scenarios, capacity_scenarios, stack_scenarios, tranche_scenarios
from ..models.structuring.search import Appraisal, appraise, least_reachable, most_placed, over_recovers, ranking
from ..models.structuring.terms import CapacitySearch, Criteria, Position, Shape, StackSearch, TrancheSearch, Trigger
from ..models.terms import steps_within
from ..models.wording import amount, counted, percent, some
from .book import load_book
from .job import Chunk, Job
from .spreads import with_fit
from .years import warn_of_few

FIGURES = (
    "capacity",
    "premium",
    "expected_recovery",
    "expected_loss",
    "efficiency",
    "placement",
    "ceded_margin",
    "saving",
    "capital",
    "capital_change",
)
_CELLS_PER_CHUNK = 60_000_000


def warm_up() -> None:
    losses = YearLosses.from_rows(pd.DataFrame({"year": [1], "loss": [1.0]}), 2)
    criteria = Criteria.model_validate({"appetite": {"return_period": 2}, "multiple": {"scale": 1}})
    appraise(open_book(losses, [], Position()), Scenarios.of(0, 1, 1), criteria)


@dataclass(frozen=True)
class Judge:
    """What appraises a scenario, in a form light enough to send to a worker."""

    book: Version
    criteria: Criteria
    fits: Version | None = None
    index: Version | None = None
    trigger: Trigger | None = None

    def load(self) -> tuple[Book, Criteria]:
        return load_book(self.book, self.index, self.trigger), with_fit(self.criteria, self.fits)

    def appraisal(self, scenarios: Scenarios) -> Appraisal:
        book, criteria = self.load()
        return Appraisal(book, scenarios, criteria)

    def split(self, count: int, effort: int = 1) -> Iterator[tuple[str, slice]]:
        """Titled runs of scenarios, each about a second's work or less."""
        book = self.load()[0]
        cells = book.years * effort * (1 if book.seat.annual else 4) * (1 if book.seat.linear else 20)
        size = max(_CELLS_PER_CHUNK // cells, 32, -(-count // 200))
        for start in range(0, count, size):
            yield f"scenarios {start + 1:,} to {min(start + size, count):,}", slice(start, start + size)


def capacity(job: Job, search: CapacitySearch, **judged: Any) -> None:
    for layer in search.classes:
        if (most := steps_within(layer.max_capacity, search.step) * search.step) < layer.max_capacity * (1 - 1e-9):
            job.warnings.append(f"In whole steps, class {layer.name} reaches only {amount(most)} of its maximum.")
    book = Judge(**judged).load()[0]
    for layer in search.classes:
        loss = book.paid(layer.attachment, layer.limit).mean() / layer.limit
        if not loss:
            job.warnings.append(f"Class {layer.name} pays nothing in any year. Check its terms and their unit.")
        elif layer.expiring and (rate := layer.expiring.premium / layer.expiring.capacity) < loss / 10:
            job.warnings.append(
                f"The expiring premium of class {layer.name} is {percent(rate)} of its capacity, against an expected "
                f"loss of {percent(loss)}. 'premium' is an amount, not a rate."
            )
    job.facts["names"] = [layer.name for layer in search.classes]
    best = _search(job, Judge(**judged), capacity_scenarios(search), None)
    if best is not None:
        job.report(f"{job.stage}.best.classes", {c.name: best[f"amount_{n}"] for n, c in enumerate(search.classes, 1)})


def tranche(job: Job, search: TrancheSearch, sized: Version | None = None, **judged: Any) -> None:
    judge = Judge(**judged)
    job.facts["tranche"] = search.model_dump(mode="json")
    if size := _size(job, search.capacity, sized):
        best = _search(job, judge, tranche_scenarios(search, size, judge.load()[0]), search.shape)
        if best is not None:
            job.report(f"{job.stage}.best", {name: best[f"{name}_1"] for name in ("attachment", "limit", "spread")})


def stack(job: Job, search: StackSearch, sized: Version | None = None, **judged: Any) -> None:
    if size := _size(job, search.capacity, sized):
        best = _search(job, Judge(**judged), stack_scenarios(search, size), search.shape)
        for n in range(1, search.tranches + 1) if best is not None else ():
            names = ("attachment", "limit", "amount", "expected_loss", "spread")
            job.report(f"{job.stage}.best.tranches.{n}", {name: best[f"{name}_{n}"] for name in names})


def _size(job: Job, given: float | None, sized: Version | None) -> float:
    size = given or (sized.results.get("structuring.capacity.best.capacity", 0.0) if sized else 0.0)
    if not size:
        job.warnings.append(
            "The capacity search chose no bond, so there is nothing to place. Give a 'capacity' to search anyway."
        )
        job.report(job.stage, {"scenarios": 0})
    return size


def _search(job: Job, judge: Judge, scenarios: Scenarios, shape: Shape | None) -> Any:
    """Appraise every scenario, and give the best one's row if any is feasible."""
    chunks = ((title, scenarios[rows]) for title, rows in judge.split(len(scenarios)))
    table = job.map(partial(_appraise, judge, shape), chunks).read("scenarios")
    if not table["in_shape"].any():
        raise InputError(f"No scenario keeps to 'shape'. {_shapes_on_offer(scenarios, table)} Widen its bounds.")
    order = ranking(table[table["in_shape"]])
    counts = {"feasible": int(table["feasible"].sum()), "over_recovering": int(table["over_recovers"].sum())}
    job.report(job.stage, {"scenarios": len(table), **counts})
    job.facts["shape"] = shape and shape.model_dump(mode="json")
    _warn_of_percentages(job, judge.criteria, shape)
    job.write("best", table.loc[order[:1]].rename_axis("scenario").reset_index())
    if order.empty:
        job.facts["infeasible"] = _why_infeasible(judge, scenarios, table)
        job.warnings.append(job.facts["infeasible"])
        return None
    best = table.loc[order[0]]
    if cheaper := int(
        (table["over_recovers"] & table["in_shape"] & (table["ceded_margin"] < best["ceded_margin"])).sum()
    ):
        job.warnings.append(f"Set aside: {counted(cheaper, 'scenario')} that would cede less, but {_doubling(judge)}")
    if (issued := scenarios.amount[order[0]] > 0).any():
        top = scenarios.attachment[order[0]][issued].max()
        level = f"the best scenario's attachment of {amount(top)}"
        warn_of_few(job, judge.load()[0].years_reaching(top), level, "that tranche's expected loss")
    adjusted = judge.book.facts["position"]["adjust"] is not None
    job.report(f"{job.stage}.best", {name: best[name] for name in FIGURES if adjusted or name != "placement"})
    if shape:
        free = table.loc[ranking(table)[0]]
        job.report(job.stage, {"shape_cost": best["ceded_margin"] - free["ceded_margin"]})
        job.write("unshaped", table.loc[[free.name]].reset_index(drop=True))
    return best


def _warn_of_percentages(job: Job, criteria: Criteria, shape: Shape | None) -> None:
    """Values that are possible as they stand, but far likelier to be meant as percentages."""
    given = {"min_efficiency": (abs(criteria.min_efficiency or 0), 1)}
    if shape:
        given["shape.expected_loss.max"] = (shape.expected_loss.max or 0, 1)
        given["shape.limit_to_attachment.max"] = (shape.limit_to_attachment.max or 0, 20)
    for key, (value, doubtful) in given.items():
        if value >= doubtful:
            job.warnings.append(f"'{key}' is read as {value:.0%}. For {value:g}%, write {value / 100:g} or {value:g}%.")


def _doubling(judge: Judge) -> str:
    seat = judge.load()[0].seat
    level = {seat.priority, seat.adjust.priority if seat.adjust else None}
    names = [repr(cover.name) for cover in seat.covers if cover.priority in level]
    if not seat.beside and len(names) < 2:
        return "would recover more than a loss, because classes overlap. Check their attachments and limits."
    return (
        f"would recover more than a loss, together with {some(names)} or through overlapping classes. If one is meant "
        "to inure to another, give it a lower priority."
    )


def warn_if_over_recovering(job: Job, book: Book, structure: Scenarios, placement: float | None = None) -> None:
    """For a layer that the study states, and no search could set aside. The default placement is today's."""
    if placement is None or np.isnan(placement):
        placement = book.seat.adjust.placed if book.seat.adjust else 0.0
    if book.seat.beside and over_recovers(most_placed(book, structure), placement)[0]:
        names = some(repr(cover.name) for cover in book.seat.beside)
        job.warnings.append(
            f"On the cedant's own loss, the bond and the covers of its priority ({names}) together recover more than "
            "a loss. If one is meant to inure to another, give it a lower priority."
        )


def warn_of_thin_tail(job: Job, book: Book, criteria: Criteria) -> None:
    rarest = max(limit.return_period for limit in criteria.appetite)
    reaching = periods_reaching(book.cost, rarest, book.samples)
    warn_of_few(job, reaching, f"the {rarest:g}-year net cost", "what meets the appetite")
    # A programme's own stage warns of its capital.
    if not book.seat.covers and rarest < CAPITAL_RETURN_PERIOD <= book.years:
        warn_of_few(
            job, periods_reaching(book.cost, CAPITAL_RETURN_PERIOD, book.samples), "the 200-year net cost", "capital"
        )


def _appraise(judge: Judge, shape: Shape | None, chunk: Chunk, scenarios: Scenarios) -> None:
    book, criteria = judge.load()
    table = appraise(book, scenarios, criteria)
    losses = table.filter(regex=r"^expected_loss_\d+$").to_numpy()
    chunk.write("scenarios", table.assign(in_shape=scenarios.keeping_to(shape or Shape(), losses)))


def _shapes_on_offer(scenarios: Scenarios, table: pd.DataFrame) -> str:
    def span(values: np.ndarray, spell: Callable[[float], str]) -> str:
        return f"{spell(values.min())} to {spell(values.max())}"

    losses = table.filter(regex=r"^expected_loss_\d+$").to_numpy()
    return (
        f"Attachments run from {span(scenarios.attachment, amount)}, limits from {span(scenarios.limit, amount)} and "
        f"expected losses from {span(losses, percent)}."
    )


def _why_infeasible(judge: Judge, scenarios: Scenarios, table: pd.DataFrame) -> str:
    shaped = table[table["in_shape"]]
    if (placeable := shaped["placement"].notna() & ~shaped["over_recovers"]).any():
        return (
            "No scenario reaches 'min_efficiency'. The most within reach is "
            f"{percent(shaped['efficiency'][placeable].max(), 1)}."
        )
    if shaped["placement"].notna().any() or shaped["most_placed"].isna().all():
        return f"Every scenario that could meet the appetite {_doubling(judge)}"
    shaped = shaped[shaped["most_placed"].notna()]
    # Those that do most at today's placement stand for the rest.
    appraisal = judge.appraisal(scenarios[shaped["net_cost"].nsmallest(500).index.to_numpy()])
    reach = "; ".join(
        f"at {limit.return_period:g} years the limit is {amount(ceiling)} and the least within reach {amount(least)}"
        for limit, ceiling, least in zip(
            judge.criteria.appetite, appraisal.ceilings(), least_reachable(appraisal), strict=True
        )
    )
    return f"No scenario meets the appetite at any placement: {reach}."


def best_of(search: Version) -> pd.DataFrame:
    """The best scenario's row, or no row."""
    return search.read("best") if "best" in search.tables else pd.DataFrame()
