"""Daily readings of weather stations: NOAA's GSOD and GHCN-Daily, and plain tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..models.units import conversion, standard
from ..models.wording import some, suggestion
from ..study.records import Daily, Features, Stations
from .reading.columns import Column, Kind, plain
from .reading.reader import read_table
from .reading.table import FILE, LINE, Table

# Each column's mark for a missing value, and its unit, from NOAA's description of the format.
_GSOD = {
    "gust": (999.9, "kt"), "mxspd": (999.9, "kt"), "wdsp": (999.9, "kt"), "prcp": (99.99, "in"), "sndp": (999.9, "in"),
    "visib": (999.9, "mi"), "temp": (9999.9, "F"), "dewp": (9999.9, "F"), "max": (9999.9, "F"), "min": (9999.9, "F"),
    "slp": (9999.9, "hPa"), "stp": (999.9, "hPa"),
}  # fmt: skip
_WINDS = ("mxspd", "wdsp")
_KEYS = (
    Column("date", "date", ("date", "yearmoda", "day"), required=True, ranked=True),
    Column("station", "label", ("station", "stn", "station id"), ranked=True),
)


def read_daily(paths: Sequence[Path], source: Daily, unit: str | None) -> Table:
    """Observed days by station, with the index as `value` in `unit`.

    GSOD gives a gust on gusty days alone, so there a day with any wind reading is observed, with or without a value.
    """
    value = Column("value", "number", ("gust",), required=True, lone=True)
    table, titles, gsod = _read(paths, source, [value], {"value": source.column})
    _convert(table, source, _GSOD[titles["value"]][1] if gsod and titles["value"] in _GSOD else None, unit)
    if not source.stations and len(known := sorted(table.rows["station"].unique())) > 1:
        table.warnings.append(
            f"The index is the highest reading among the stations {some(known, 5)}. Name those meant in 'stations'."
        )
    winds = [name for name, title in titles.items() if title in _WINDS and titles["value"] == "gust"]
    return _finish(table, ["value", *winds])


def read_features(paths: Sequence[Path], source: Features) -> Table:
    """Days by station, with each feature as `feature_N` in the file's own unit, which scaling removes."""
    named = {f"feature_{n}": title for n, title in enumerate(source.features)}
    table = _read(paths, source, [Column(name, "number") for name in named], named)[0]
    table.extent["names"] = list(source.features)
    return _finish(table, list(named))


def _read(
    paths: Sequence[Path], source: Stations, readings: Sequence[Column], named: Mapping[str, str | None]
) -> tuple[Table, dict[str, str], bool]:
    """The chosen stations and days with no mark for a missing value, each column's header, and whether it is GSOD."""
    columns = (*readings, *(Column(name, "number") for name in _WINDS))
    table = read_table(paths, source, Kind("a daily record", (*_KEYS, *columns)), named)
    titles = {name: plain(title) for name, title in table.files[0]["headers"].items()}
    gsod = not set(_WINDS).isdisjoint(titles.values())
    for name in (column.name for column in columns if column.name in table.rows):
        marks = [-9999, *source.missing]
        if gsod and titles[name] in _GSOD:
            marks += [_GSOD[titles[name]][0], 9999.9]
        table.rows[name] = table.rows[name].mask(table.rows[name].isin(marks))
    table.set_aside("date", table.rows["date"].isna(), "is not a date. Fill it in, or remove the row.")
    table.rows["date"] = table.rows["date"].dt.floor("D")
    _select_stations(table, source)
    table.keep_window(source, "date")
    return table, titles, gsod


def _finish(table: Table, readings: list[str]) -> Table:
    table.leave_out(table.rows[readings].isna().all(axis=1), "days with no reading")
    table.rows = table.rows.drop(columns=list(_WINDS), errors="ignore")
    table.leave_out(table.rows.drop(columns=[FILE, LINE]).duplicated(), "repeated rows")
    return table.finish(["date", "station"])


def _convert(table: Table, source: Daily, stated: str | None, wanted: str | None) -> None:
    if stated and source.unit and standard(source.unit) != standard(stated):
        raise table.error(f"GSOD gives this column in {stated}. Remove 'unit', or correct it.")
    if not (given := source.unit or stated):
        raise table.error(
            "Nothing says what unit its readings are in. Set 'unit' beside 'file': kt, mph, km/h, m/s, "
            "or dm/s for tenths."
        )
    table.rows["value"] = np.round(table.rows["value"] * conversion(given, wanted or given), 10)
    table.units["value"], table.extent["unit"] = given, wanted or given


def _select_stations(table: Table, source: Stations) -> None:
    table.rows["station"] = table.rows.get("station", "")
    known = sorted(table.rows["station"].unique())
    for station in (station for station in source.stations if station not in known):
        raise table.error(f"There is no station '{station}'. {suggestion(station, filter(None, known))}")
    if source.stations:
        table.leave_out(~table.rows["station"].isin(source.stations), "rows of other stations")
