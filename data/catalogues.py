"""Earthquake catalogues: ComCat, FDSN text, QuakeML and plain tables."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ..models.earthquake.geometry import Shape, inside
from ..study.places import Catalogue
from ..study.sources import DatedSource
from .reading.columns import Column, Kind, plain
from .reading.reader import read_table
from .reading.table import FILE, LINE, Table

_CLOCK = {"hour": 3600, "minute": 60, "second": 1}

CATALOGUE = Kind(
    "a catalogue",
    (
        Column("time", "time", ("origin time", "date time", "date", "time"), ranked=True),
        Column("year", "whole"),
        *(Column(name, "number") for name in ("month", "day", *_CLOCK)),
        Column("magnitude", "number", ("mag", "mw"), required=True),
        Column("latitude", "number", ("lat",)),
        Column("longitude", "number", ("lon", "long")),
        Column("depth", "number", ("depth km", "depth m")),
        Column("magnitude_type", "text", ("mag type",)),
        Column("event_type", "text", ("event type", "type"), ranked=True),
        Column("event_id", "text", ("event id", "id"), ranked=True),
    ),
)


def read_catalogue(
    paths: Sequence[Path],
    source: Catalogue,
    region: Shape | None = None,
    needed: Sequence[str] = (),
    whole: bool = False,
    keep: Callable[[Table], None] | None = None,
) -> Table:
    """The selected earthquakes in time order, with depths in km. `keep` leaves out more of them by their times."""
    table = read_table(paths, source, CATALOGUE)
    needed = [*needed, *["depth"] * bool(source.depth), *["longitude", "latitude"] * (region is not None)]
    for name in (name for name in needed if name not in table.rows):
        raise table.error(f"This study needs each event's {name}. Name it with columns: {{{name}: HEADER}}.")
    table.leave_out(table.rows.drop(columns=[FILE, LINE]).duplicated(), "repeated rows")
    if "time" not in table.rows:
        table.rows["time"] = _from_parts(table)
    table.rows = table.rows.drop(columns=["year", "month", "day", *_CLOCK], errors="ignore")
    table.set_aside("time", table.rows["time"].isna(), "is not a time. Fill it in, or remove the row.")
    table.keep_window(source, "time")
    if whole:
        first, last = whole_years(source)
        table.leave_out(~table.rows["time"].dt.year.between(first or 1, last or 9999), "events in part years")
    if keep:
        keep(table)
    if "event_type" in table.rows:
        wanted = table.rows["event_type"].map(plain).isin(["", *map(plain, source.event_types)])
        table.leave_out(~wanted, "events of other types")
    table.leave_out(table.rows["magnitude"].isna(), "events with no magnitude")
    if "longitude" in needed:
        table.leave_out(table.rows[["longitude", "latitude"]].isna().any(axis=1), "events with no epicentre")
        table.set_aside(
            "latitude", table.rows["latitude"].abs() > 90, "is not a latitude. Are the two columns swapped?"
        )
    if region is not None:
        table.leave_out(~inside(region, table.rows["longitude"], table.rows["latitude"]), "events outside the region")
    _depths_in_km(table, source, "depth" in needed)
    if source.depth:
        depth = table.rows["depth"]
        table.leave_out(depth.notna() & ~source.depth.hold(depth.clip(lower=0)), "events at other depths")
    return table.finish(["time", "magnitude"])


def whole_years(source: DatedSource) -> tuple[int | None, int | None]:
    """The first and the last calendar year that lie wholly within a source's window."""
    first = source.start.year + (source.start != date(source.start.year, 1, 1)) if source.start else None
    return first, source.to.year - (source.to != date(source.to.year, 12, 31)) if source.to else None


def _depths_in_km(table: Table, source: Catalogue, needed: bool) -> None:
    """Depths whose unit nothing states are dropped, unless the study needs them."""
    if "depth" not in table.rows:
        return
    units = []
    for file in table.files:
        headers = {name: plain(title) for name, title in file["headers"].items()}
        comcat = [headers.get(name) for name in ("magnitude", "magnitude_type", "depth")] == ["mag", "magtype", "depth"]
        stated = "km" if comcat else {"depthkm": "km", "depthm": "m"}.get(headers["depth"])
        if stated and source.depth_unit not in (None, stated):
            raise table.error(f"Its format gives depths in {stated}. Remove 'depth_unit', or correct it.")
        if not (stated or source.depth_unit) and needed:
            raise table.error("Nothing says what unit the depths are in. Set depth_unit: km or m.")
        units.append(stated or source.depth_unit)
    if None in units:
        del table.rows["depth"]
    else:
        divisor = np.where(np.array(units) == "m", 1000, 1)[table.rows[FILE]]
        table.rows["depth"] = (table.rows["depth"] / divisor).round(6)
        table.units["depth"] = "km" if set(units) == {"km"} else "m"


def _from_parts(table: Table) -> np.ndarray:
    """Historical catalogues leave an unknown month or day blank, or write 0."""
    if "year" not in table.rows:
        raise table.error("A catalogue needs a column 'time' or 'year'. Name it with columns: {time: HEADER}.")
    table.set_aside("year", ~table.rows["year"].between(1, 9999), "is not a year from 1 to 9999. Correct it.")
    for name, most in (("month", 12), ("day", 31)):
        table.rows[name] = table.rows.get(name, pd.Series(1, table.rows.index)).fillna(1).replace(0, 1)
        table.set_aside(name, ~table.rows[name].between(1, most), f"is not a {name} from 1 to {most}. Correct it.")
    parts = table.rows
    months = ((parts["year"] - 1970) * 12 + parts["month"] - 1).to_numpy(dtype=int).astype("datetime64[M]")
    days = (months + (parts["day"] - 1).to_numpy(dtype=int).astype("timedelta64[D]")).astype("datetime64[us]")
    seconds = sum(table.rows[name].fillna(0).to_numpy() * size for name, size in _CLOCK.items() if name in table.rows)
    return days + np.round(seconds * 1e6).astype("timedelta64[us]")
