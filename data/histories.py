"""Histories: annual maxima, and losses."""

from collections.abc import Sequence
from pathlib import Path

from ..study.records import AnnualMaxima
from ..study.sources import DatedSource
from .reading.columns import Column, Kind
from .reading.reader import read_table
from .reading.table import Table

MAXIMA = Kind(
    "a table of annual maxima",
    (
        Column("year", "whole", ("année", "jahr"), required=True),
        Column("maximum", "number", ("max", "value"), required=True, lone=True),
    ),
)


LOSS_RECORD = Kind(
    "a record of losses",
    (Column("date", "date", ("time",), required=True), Column("loss", "number", ("amount",), required=True, lone=True)),
)


def read_maxima(paths: Sequence[Path], source: AnnualMaxima) -> Table:
    table = read_table(paths, source, MAXIMA, {"maximum": source.column})
    table.leave_out(table.rows["maximum"].isna(), "years with no value")
    table.leave_out(table.rows.duplicated(["year", "maximum"]), "repeated rows")
    return table.finish(["year", "maximum"])


def read_loss_record(paths: Sequence[Path], source: DatedSource) -> Table:
    table = read_table(paths, source, LOSS_RECORD)
    table.set_aside("date", table.rows["date"].isna(), "is not a date. Fill it in, or remove the row.")
    table.keep_window(source, "date")
    return table.finish(["date"])
