"""Preparing the years for the bond, and loading them again for each search."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial

import pandas as pd
from pydantic import TypeAdapter

from ..data.versions import Version
from ..models.arrays import Floats
from ..models.errors import InputError
from ..models.losses.years import YearLosses
from ..models.programme.accounts import net_cost
from ..models.programme.covers import Cover
from ..models.structuring.book import Book, Subject, assemble, at_the_bond
from ..models.structuring.seat import Seat, subject_rows
from ..models.structuring.terms import Position, Trigger
from .job import Chunk, Job
from .programme import recovery_of
from .years import part_of, parts_of, run_of, samples_of, titled_parts

_COVERS: TypeAdapter[tuple[Cover, ...]] = TypeAdapter(tuple[Cover, ...])


def prepare(job: Job, position: Position, overlapping: bool, losses: Version, programme: Version | None = None) -> None:
    job.facts |= losses.facts | {
        "position": position.model_dump(mode="json"),
        "covers": programme.facts["covers"] if programme else [],
    }
    seat = Seat(position, _COVERS.validate_python(job.facts["covers"]))
    # Occurrences are kept only for what may read them: a search that replays or checks them, or a split by tag.
    job.facts["by_row"] = by_row = not seat.annual or overlapping or bool(seat.beside)
    parts = job.map(partial(_prepare, losses, seat, by_row or bool(losses.facts["tags"])), titled_parts(losses))
    if not parts.read("years", columns=["subject"])["subject"].any():
        raise InputError("No loss is left for the bond within its scope. Widen 'scope', or lower its 'priority'.")
    gross = losses.read("years", columns=["loss"])["loss"].to_numpy()
    recoveries = {cover.name: recovery_of(programme, cover) for cover in seat.fixed} if programme else {}
    job.write("cost", pd.DataFrame({"cost": net_cost(gross, seat.fixed, recoveries)}))


def _prepare(losses: Version, seat: Seat, keep_rows: bool, chunk: Chunk, part: int) -> None:
    annual, rows = at_the_bond(part_of(losses, part), seat)
    chunk.write("years", annual)
    if keep_rows:
        chunk.write("events", rows.drop(columns="event_id"))


def seat_of(book: Version) -> Seat:
    return Seat(Position(**book.facts["position"]), _COVERS.validate_python(book.facts["covers"]))


@lru_cache(maxsize=1)
def _stored_book(book: Version) -> Book:
    rows = book.read("events") if book.facts["by_row"] else None
    loaded = assemble(seat_of(book), book.read("cost")["cost"].to_numpy(), book.read("years"), rows)
    return replace(loaded, run=run_of(book), samples=samples_of(book))


def load_book(book: Version, index: Version | None = None, trigger: Trigger | None = None) -> Book:
    """The book, on the cedant's own losses unless both an index and another trigger are given."""
    loaded = _stored_book(book)
    if index is None or trigger in (None, "indemnity"):
        return loaded
    rows = index.read("index")
    year = rows["place"].to_numpy() if loaded.seat.position.basis == "occurrence" else None
    return loaded.on(trigger, Subject(rows["index"].to_numpy(), loaded.years, year))


def subject_parts(book: Version) -> Iterator[tuple[YearLosses, Floats]]:
    """Each run of years, with the loss of each row that counts toward the bond."""
    seat = seat_of(book)
    return ((losses, subject_rows(losses, seat)) for losses in parts_of(book))
