"""Histories: short rates, annual maxima and issued deals."""

from collections.abc import Sequence
from pathlib import Path

from ..models.errors import InputError
from ..models.wording import counted, percent, some
from ..study.sources import AnnualMaxima, DatedSource, Deals, RateHistory
from .reading.columns import Column, Kind, plain
from .reading.table import LINE, Table, read_table

_UNITS = {"percent": 100.0, "decimal": 1.0, "basis_points": 1e4}

RATES = Kind(
    "a rate history",
    (
        Column("date", "date", ("date", "observation date", "time period", "day", "datum"), required=True, ranked=True),
        Column("rate", "number", ("value", "obs value"), required=True, lone=True),
    ),
)
MAXIMA = Kind(
    "a table of annual maxima",
    (
        Column("year", "whole", ("année", "jahr"), required=True),
        Column("maximum", "number", ("max", "value"), required=True, lone=True),
    ),
)
DEALS = Kind(
    "a table of deals",
    (
        Column("deal", "text", ("deal", "cat bond name", "deal name", "issuer", "name"), ranked=True),
        Column("date", "date", ("issue date", "issued")),
        Column("expected_loss", "number", ("el",), required=True),
        Column("spread", "number", ("spread", "risk margin", "coupon rate", "coupon"), required=True, ranked=True),
        Column("attachment_probability", "number", ("probability of attachment", "pfl")),
    ),
)


LOSS_RECORD = Kind(
    "a record of losses",
    (Column("date", "date", ("time",), required=True), Column("loss", "number", ("amount",), required=True, lone=True)),
)


def read_rates(paths: Sequence[Path], source: RateHistory) -> Table:
    """Dates and decimal rates, in date order."""
    table = read_table(paths, source, RATES, {"rate": source.column})
    table.refuse("date", table.rows["date"].isna(), "is not a date. Fill it in, or remove the row.")
    table.keep_window(source, "date")
    table.leave_out(table.rows["rate"].isna(), "days with no rate")
    # The Federal Reserve's downloads state the unit above the header.
    units = {plain(cell) for row in table.titles if row and plain(row[0]) == "unit" for cell in row[1:] if cell}
    stated = "percent" if units == {"percentperyear"} else None
    if stated and source.unit not in (None, stated):
        raise InputError(f"{table.name}: The file says that its rates are in percent. Remove 'unit', or correct it.")
    if not (unit := source.unit or stated) and not table.percent["rate"][table.rows.index].all():
        raise InputError(
            f"{table.name}: Nothing says what unit the rates are in. Set unit: percent, decimal or basis_points."
        )
    _to_decimals(table, "rate", unit or "decimal")
    table.leave_out(table.rows.duplicated(["date", "rate"]), "repeated rows")
    return table.finish(["date", "rate"])


def read_maxima(paths: Sequence[Path], source: AnnualMaxima) -> Table:
    table = read_table(paths, source, MAXIMA, {"maximum": source.column})
    table.leave_out(table.rows["maximum"].isna(), "years with no value")
    table.leave_out(table.rows.duplicated(["year", "maximum"]), "repeated rows")
    return table.finish(["year", "maximum"])


def read_loss_record(paths: Sequence[Path], source: DatedSource) -> Table:
    table = read_table(paths, source, LOSS_RECORD)
    table.refuse("date", table.rows["date"].isna(), "is not a date. Fill it in, or remove the row.")
    table.keep_window(source, "date")
    return table.finish(["date"])


def read_deals(paths: Sequence[Path], source: Deals) -> Table:
    """Tranches with an expected loss and a spread, less those whose figures contradict one another."""
    table = read_table(paths, source, DEALS)
    if source.start or source.to:
        if "date" not in table.rows:
            raise InputError(f"{table.name}: 'from' and 'to' need a date. Name it with columns: {{date: HEADER}}.")
        table.keep_window(source, "date")
    table.leave_out(table.rows[["expected_loss", "spread"]].isna().any(axis=1), "deals with no expected loss or spread")
    for column in ("expected_loss", "spread", "attachment_probability"):
        if column in table.rows:
            _to_decimals(table, column, source.unit)
            table.refuse(column, table.rows[column] >= 1, "is 100% or more. Set unit: percent, or give it a % sign.")
    rows = table.rows
    absurd = (rows["expected_loss"] >= rows["spread"]) | (rows["expected_loss"] > rows.get("attachment_probability", 1))
    if absurd.any():
        places = some(
            f"line {n} (EL {percent(el)})" for n, el in rows.loc[absurd, [LINE, "expected_loss"]].itertuples(False)
        )
        table.warnings.append(
            f"{table.name}: Left out {counted(int(absurd.sum()), 'tranche')} whose expected loss is above the "
            "spread or "
            f"the attachment probability, and may be mistyped: {places}."
        )
    table.leave_out(absurd, "deals whose figures contradict one another")
    return table.finish(["deal", "date", "expected_loss", "spread"])


def _to_decimals(table: Table, column: str, unit: str) -> None:
    values, signed = table.rows[column], table.percent[column][table.rows.index]
    # Rounded, so that 1.59% and 0.0159 are the same number to the last bit.
    table.rows[column] = values.where(signed, values / _UNITS[unit]).round(14)
