"""Histories: short rates, earthquake catalogues, annual maxima and issued deals."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ..models.errors import InputError
from ..models.wording import counted, percent, some
from ..study.sources import AnnualMaxima, Catalogue, DatedSource, Deals, RateHistory
from .reading.columns import Column, Kind, plain
from .reading.table import FILE, LINE, Table, read_table

_UNITS = {"percent": 100.0, "decimal": 1.0, "basis_points": 1e4}

RATES = Kind(
    "a rate history",
    (
        Column("date", "date", ("date", "observation date", "time period", "day", "datum"), required=True, ranked=True),
        Column("rate", "number", ("value", "obs value"), required=True, lone=True),
    ),
)
CATALOGUE = Kind(
    "a catalogue",
    (
        Column("time", "date", ("origin time", "date time", "date", "time"), ranked=True),
        Column("year", "whole"),
        Column("month", "number"),
        Column("day", "number"),
        Column("magnitude", "number", ("mag", "mw"), required=True),
        Column("latitude", "number", ("lat",)),
        Column("longitude", "number", ("lon", "long")),
        Column("magnitude_type", "text", ("mag type",)),
        Column("event_type", "text", ("event type", "type"), ranked=True),
        Column("event_id", "text", ("event id", "id"), ranked=True),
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


def read_rates(paths: Sequence[Path], source: RateHistory) -> Table:
    """Dates and decimal rates, in date order."""
    table = read_table(paths, source, RATES, {"rate": source.column})
    table.refuse("date", table.rows["date"].isna(), "is not a date. Fill it in, or remove the row.")
    _keep_window(table, source, "date")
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


def read_catalogue(paths: Sequence[Path], source: Catalogue) -> Table:
    """Earthquakes of whole calendar years, in time order."""
    table = read_table(paths, source, CATALOGUE)
    table.leave_out(table.rows.drop(columns=[FILE, LINE]).duplicated(), "repeated rows")
    if "time" not in table.rows:
        table.rows["time"] = _from_parts(table)
    table.rows = table.rows.drop(columns=["year", "month", "day"], errors="ignore")
    table.refuse("time", table.rows["time"].isna(), "is not a time. Fill it in, or remove the row.")
    _keep_window(table, source, "time")
    first, last = whole_years(source)
    table.leave_out(~table.rows["time"].dt.year.between(first or 1, last or 9999), "events in part years")
    if "event_type" in table.rows:
        natural = table.rows["event_type"].str.lower().isin(["earthquake", "eq", "not reported", ""])
        table.leave_out(~natural, "events that are not earthquakes")
    table.leave_out(table.rows["magnitude"].isna(), "events with no magnitude")
    return table.finish(["time", "magnitude"])


def whole_years(source: DatedSource) -> tuple[int | None, int | None]:
    """The first and the last calendar year that lie wholly within a source's window."""
    first = source.start.year + (source.start != date(source.start.year, 1, 1)) if source.start else None
    return first, source.to.year - (source.to != date(source.to.year, 12, 31)) if source.to else None


def read_maxima(paths: Sequence[Path], source: AnnualMaxima) -> Table:
    table = read_table(paths, source, MAXIMA, {"maximum": source.column})
    table.leave_out(table.rows["maximum"].isna(), "years with no value")
    table.leave_out(table.rows.duplicated(["year", "maximum"]), "repeated rows")
    return table.finish(["year", "maximum"])


def read_deals(paths: Sequence[Path], source: Deals) -> Table:
    """Tranches with an expected loss and a spread, less those whose figures contradict one another."""
    table = read_table(paths, source, DEALS)
    if source.start or source.to:
        if "date" not in table.rows:
            raise InputError(f"{table.name}: 'from' and 'to' need a date. Name it with columns: {{date: HEADER}}.")
        _keep_window(table, source, "date")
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


def _keep_window(table: Table, source: DatedSource, column: str) -> None:
    day = table.rows[column].to_numpy().astype("datetime64[D]")
    inside = (day >= np.datetime64(source.start or date.min)) & (day <= np.datetime64(source.to or date.max))
    if len(day) and not inside.any():
        raise InputError(
            f"{table.name}: Its dates run from {day.min()} to {day.max()}. Set 'from' and 'to' within them."
        )
    table.leave_out(~inside, "rows outside the window")


def _to_decimals(table: Table, column: str, unit: str) -> None:
    values, signed = table.rows[column], table.percent[column][table.rows.index]
    # Rounded, so that 1.59% and 0.0159 are the same number to the last bit.
    table.rows[column] = values.where(signed, values / _UNITS[unit]).round(14)


def _from_parts(table: Table) -> np.ndarray:
    """Historical catalogues leave an unknown month or day blank, or write 0."""
    if "year" not in table.rows:
        raise InputError(
            f"{table.name}: A catalogue needs a column 'time' or 'year'. Name it with columns: {{time: HEADER}}."
        )
    parts = {"year": table.rows["year"]}
    table.refuse("year", ~parts["year"].between(1, 9999), "is not a year from 1 to 9999. Correct it.")
    for name, most in (("month", 12), ("day", 31)):
        parts[name] = table.rows.get(name, pd.Series(1, table.rows.index)).fillna(1).replace(0, 1)
        if name in table.rows:
            table.refuse(name, ~parts[name].between(1, most), f"is not a {name} from 1 to {most}. Correct it.")
    months = ((parts["year"] - 1970) * 12 + parts["month"] - 1).to_numpy(dtype=int).astype("datetime64[M]")
    return (months + (parts["day"] - 1).to_numpy(dtype=int).astype("timedelta64[D]")).astype("datetime64[us]")
