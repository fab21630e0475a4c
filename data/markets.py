"""Market data: histories of short rates and of prices, and a day's yield curve."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ..models.wording import counted
from ..study.markets import Curve, RateHistory, Series
from ..study.sources import DatedSource
from .reading.columns import Column, Kind, plain
from .reading.reader import read_table
from .reading.table import FILE, LINE, Table

_DATES = ("date", "observation date", "time period", "day", "datum")
_DATE = Column("date", "date", _DATES, required=True, ranked=True)
_TREASURY = re.compile(r"(?i)[\d.]+ (mo|month|yr)|riflgfc[my]\d\d.*|dgs\d+(mo)?")
_TENOR = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:(m|mo|mois|months?)|(w|wk|weeks?|semaines?)|y|yrs?|years?|ans?)")

RATES = Kind("a rate history", (_DATE, Column("rate", "number", ("value", "obs value"), required=True, lone=True)))
PRICES = Kind(
    "a price history",
    (
        _DATE,
        Column(
            "price",
            "number",
            ("close", "dernier", "price", "last", "adj close", "value", "obs value"),
            required=True,
            ranked=True,
            lone=True,
        ),
        Column("per", "number"),
    ),
)


def tenor_of(text: str) -> float | None:
    """In years, from `6 Mo`, `10Y`, H.15's `RIFLGFCM06_N.B` or FRED's `DGS6MO`."""
    text = re.sub(r"^riflgfc([my])(\d\d).*", r"\2\1", text.strip().lower())
    if match := _TENOR.fullmatch(re.sub(r"^dgs(\d+)$", r"\1y", text).removeprefix("dgs")):
        return float(match[1].replace(",", ".")) / (12 if match[2] else 52 if match[3] else 1)
    return None


CURVE = Kind(
    "a curve",
    (
        Column("date", "date", (*_DATES, "date de la valeur", "value date", "settlement"), ranked=True),
        Column("maturity", "date", ("maturity date", "date d'échéance", "échéance")),
        Column("tenor", "text", ("term",)),
        Column("years", "number"),
        Column("yield", "number", ("rate", "par yield", "zero rate", "taux", "taux moyen pondéré")),
        Column("coupon", "number", ("coupon rate",)),
        Column("price", "number", ("clean price",)),
    ),
    series=lambda header: f"at {years!r}" if (years := tenor_of(header)) else None,
)


def read_rates(paths: Sequence[Path], source: RateHistory | Series) -> Table:
    """Dates and decimal rates, in date order."""
    table = read_table(paths, source, RATES, {"rate": source.column})
    table.set_aside("date", table.rows["date"].isna(), "is not a date. Fill it in, or remove the row.")
    if isinstance(source, DatedSource):
        table.keep_window(source, "date")
    table.leave_out(table.rows["rate"].isna(), "days with no rate")
    table.to_decimals("rate", _rate_unit(table, source.unit))
    table.leave_out(table.rows.duplicated(["date", "rate"]), "repeated rows")
    return table.finish(["date", "rate"])


def _rate_unit(table: Table, given: str | None) -> str | None:
    """The Federal Reserve's downloads state the unit above the header."""
    units = {plain(cell) for row in table.titles if row and plain(row[0]) == "unit" for cell in row[1:] if cell}
    stated = "percent" if units == {"percentperyear"} else None
    if stated and given not in (None, stated):
        raise table.error("The file says that its rates are in percent. Remove 'unit', or correct it.")
    return given or stated


def read_prices(paths: Sequence[Path], source: Series) -> Table:
    table = read_table(paths, source, PRICES, {"price": source.column, "per": source.per})
    table.set_aside("date", table.rows["date"].isna(), "is not a date. Fill it in, or remove the row.")
    quoted = ["price", "per"][: 1 + bool(source.per)]
    table.leave_out(table.rows[quoted].isna().any(axis=1), "days with no price")
    for name in quoted:
        table.set_aside(name, table.rows[name] <= 0, "is not a price above 0. Correct it, or leave it empty.")
    price = table.rows["price"] / (table.rows["per"] if source.per else 1)
    table.rows = table.rows[["date", FILE, LINE]].assign(price=1 / price if source.invert else price)
    table.leave_out(table.rows.duplicated(["date", "price"]), "repeated rows")
    return table.finish(["date", "price"])


def read_curve(paths: Sequence[Path], source: Curve, today: date | None = None) -> Table:
    """One day's quotes: `years`, and a `yield` or else a `maturity`, `coupon` and `price`, with `per_year` coupons."""
    table = read_table(paths, source, CURVE)
    tenors = [name for name in table.rows if name.startswith("at ")]
    quoted = tenors or (["coupon", "price"] if {"coupon", "price", "maturity"} <= set(table.rows) else ["yield"])
    if not tenors and (quoted[0] not in table.rows or {"maturity", "tenor", "years"}.isdisjoint(table.rows)):
        raise table.error(
            "A curve needs columns headed by tenors; or 'yield' with 'tenor', 'years' or 'maturity'; "
            "or 'maturity', 'coupon' and 'price'. Name them with 'columns'."
        )
    table.leave_out(table.rows[quoted].isna().all(axis=1), "rows with no quote")
    day = _one_day(table, source.date or today)
    for name in (name for name in quoted if name != "price"):
        table.to_decimals(name, _rate_unit(table, source.unit))
    treasury = tenors and all(_TREASURY.fullmatch(table.files[0]["headers"][name]) for name in tenors)
    if tenors:
        table.rows = table.rows.melt([FILE, LINE], tenors, "years", "yield").dropna()
        table.rows["years"] = table.rows["years"].str.removeprefix("at ").astype(float)
        table.units = {"yield": table.units[tenors[0]]}
    elif "maturity" in table.rows:
        if not day:
            raise table.error("Maturities need the day of the quotes. Set 'date'.")
        table.rows["years"] = (table.rows["maturity"] - pd.Timestamp(day)).dt.days / 365
        table.set_aside(
            "maturity", ~(table.rows["years"] > 0), f"is not after {day}. Remove the row, or correct 'date'."
        )
    elif "years" not in table.rows:
        table.rows["years"] = table.rows["tenor"].map(tenor_of).astype(float)
        table.set_aside("tenor", table.rows["years"].isna(), "is not a tenor such as 6M or 10Y. Correct it.")
    kept = ["years", *(["maturity", "coupon", "price"] if "price" in quoted else ["yield"])]
    rows = table.rows[[*kept, FILE, LINE]].assign(per_year=source.coupons_per_year or (2 if treasury else 1))
    table.rows = rows.assign(date=np.datetime64(day or "NaT", "us"))
    table.leave_out(table.rows.duplicated(kept), "repeated rows")
    return table.finish(kept)


def _one_day(table: Table, wanted: date | None) -> date | None:
    if "date" not in table.rows or table.rows.empty:
        return wanted
    table.set_aside("date", table.rows["date"].isna(), "is not a date. Fill it in, or remove the row.")
    days = table.rows["date"].dt.date
    if wanted and days.min() > wanted:
        raise table.error(f"Its quotes start on {days.min()}, after {wanted}. Set 'date'.")
    day = days[days <= (wanted or date.max)].max()
    if wanted and (age := (wanted - day).days) > 7:
        table.warnings.append(f"{table.name}: The last quotes up to {wanted} are {counted(age, 'day')} older.")
    table.leave_out(days != day, "rows of other days")
    return day
