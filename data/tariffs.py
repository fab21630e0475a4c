"""A user's own site losses, and the risks to be quoted."""

from collections.abc import Sequence
from pathlib import Path

from ..models.errors import InputError
from ..models.tariff.factors import COVERAGES, UNKNOWN
from ..models.wording import some
from ..study.sources import Source
from ..study.tariff import SiteLosses
from .portfolios import SITES, read_sites
from .reading.columns import Column, Kind, plain
from .reading.reader import read_table
from .reading.table import Table

MEASURES = ("pga", "pga_200", "pga_1000", "sa01", "sa03")
_HAZARD = tuple(Column(name, "number", (f"{name} 475",) * ("_" not in name)) for name in MEASURES)
_SHARED = ("longitude", "latitude", "vs30", "year_built", "storeys", "structure", "building_class")
_COLUMNS = (
    Column("location", "label", ("location", "location id", "site id", "site", "loc number"), ranked=True),
    Column("value", "number", ("tiv", "sum insured", "insured value"), required=True),
    Column("aal", "number", ("average annual loss", "ground up", "loss"), required=True),
    Column("coverage", "text"),
    Column("frequency", "number"),
    Column("weight", "number"),
    *_HAZARD,
    *(column for column in SITES.columns if column.name in _SHARED),
)
_TAKEN = {plain(name) for name in ("base", "soil", "era", "height", "pga_class", "rate", "total", "held_out", "key")}


def read_site_losses(paths: Sequence[Path], source: SiteLosses) -> Table:
    """A further factor keeps its header as its name."""
    for name in source.factors:
        if plain(name) in _TAKEN.union(*(column.headers for column in _COLUMNS)):
            raise InputError(f"factors: '{name}' has a meaning of its own here. Remove it, or rename the column.")
    kind = Kind(
        "a table of site losses", (*_COLUMNS, *(Column(name, "label", required=True) for name in source.factors))
    )
    table = read_table(paths, source, kind)
    if "pga" not in table.rows:
        raise table.error("It needs each site's PGA in g. Name it with columns: {pga: HEADER}.")
    table.leave_out((table.rows["value"] == 0) & (table.rows["aal"] == 0), "rows with no value")
    rows = table.rows
    for name in (name for name in ("structure", "coverage") if name in rows):
        rows[name] = rows[name].str.lower()
    for name in (name for name in ("structure", "building_class", *source.factors) if name in rows):
        rows[name] = rows[name].replace("", UNKNOWN)
    for name in (name for name in ("year_built", "storeys") if name in rows):
        rows[name] = rows[name].where(rows[name] > 0)  # OED writes 0 for unknown.
    if "coverage" in rows:
        rows["coverage"] = rows["coverage"].replace({"other": "building", "bi": "interruption"})
        table.set_aside(
            "coverage", ~rows["coverage"].isin(COVERAGES), f"is no coverage. Choose from: {some(COVERAGES)}."
        )
    return table.finish(["pga"])


def read_risks(paths: Sequence[Path], source: Source, currency: str | None, factors: Sequence[str]) -> Table:
    """An exposure table that may give its own hazard, with the tariff's further factors."""
    shadowed = [column for column in SITES.columns if set(column.headers) & set(map(plain, factors))]
    columns = (*(Column(name, "label", required=True) for name in factors), *_HAZARD)
    kind = Kind("a table of risks", (*columns, *(c for c in SITES.columns if c not in shadowed)), contractual=True)
    return read_sites(paths, source, currency, kind)
