"""Fragility curves, and the table that puts buildings in classes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..models.earthquake.fragility import STATES
from ..models.wording import some
from ..study.sources import Source
from .reading.columns import Column, Kind, plain
from .reading.reader import read_table
from .reading.table import Table

_CLASS = Column("building_class", "label", ("class",), required=True)
FRAGILITY = Kind(
    "a fragility table",
    (
        _CLASS,
        Column("damage_state", "text", ("state",), required=True),
        Column("log_median", "number"),
        Column("median", "number"),
        Column("log_sd", "number", ("beta", "dispersion"), required=True),
        Column("measure", "text", ("imt", "intensity measure", "im", "demand type", "measure"), ranked=True),
        Column("unit", "text", ("unit", "units", "demand unit"), ranked=True),
    ),
)
CLASSES = Kind(
    "a table of classes",
    (
        Column("structure", "label", required=True),
        *(Column(f"{end}_{trait}", "number") for trait in ("year", "storeys") for end in ("from", "to")),
        _CLASS,
    ),
)


def read_fragility(paths: Sequence[Path], source: Source) -> Table:
    table = read_table(paths, source, FRAGILITY)
    if ("median" in table.rows) == ("log_median" in table.rows):
        raise table.error("Give one column of the two: 'median' in g, or its logarithm 'log_median'.")
    for name, known_as, problem in (
        ("measure", ["pga", "pgag", "peakgroundacceleration"], "is not PGA, the only measure that curves may be in."),
        ("unit", ["g", "lng", "logg"], "is not g, the only unit that medians may be in."),
    ):
        if name in table.rows:
            table.set_aside(name, ~table.rows[name].map(plain).isin(["", *known_as]), f"{problem} Convert the curves.")
            del table.rows[name]
    if "median" in table.rows:
        table.set_aside("median", ~(table.rows["median"] > 0), "is not a motion above 0. Correct it.")
        table.rows["log_median"] = np.log(table.rows.pop("median"))
    states = table.rows["damage_state"] = table.rows["damage_state"].str.lower()
    table.set_aside("damage_state", ~states.isin(STATES), f"is not a damage state. Choose from: {some(STATES)}.")
    known = states.groupby(table.rows["building_class"]).transform("nunique")
    lacking = (known < len(STATES)) & (not table.faults)  # A row that was set aside leaves a gap of our making.
    table.set_aside("building_class", lacking, f"lacks a damage state. Give all of: {some(STATES)}.")
    return table.finish(["building_class", "damage_state"])


def read_classes(paths: Sequence[Path], source: Source) -> Table:
    """The first row that fits a building wins, so the file's order is kept."""
    table = read_table(paths, source, CLASSES)
    table.rows = table.rows.assign(structure=table.rows["structure"].str.lower(), rule=np.arange(len(table.rows)))
    # A column that was meant to tell rows apart, and is not read, leaves the later ones with nothing to fit.
    bounds = table.rows.filter(regex="^(structure|from_|to_)")
    hidden = bounds.duplicated() & ~table.rows.duplicated([*bounds, "building_class"])
    if hidden.any():
        unread = some(map(repr, table.files[0]["ignored"]))
        table.warn(
            f"No building can get the classes {some(table.rows['building_class'][hidden].unique(), 5)}: "
            f"an earlier row has the same structure, years and storeys.{f' Not read: {unread}.' * bool(unread)} Give "
            "each row its own range, or the sites a 'building_class'."
        )
    return table.finish(["rule"])
