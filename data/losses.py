"""Loss tables: event loss tables and year-event tables, in plain, RMS and Oasis ORD forms."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ..models.losses.elt import MEASURES
from ..models.losses.years import COLUMNS
from ..models.wording import counted, some
from ..study.sources import LossSource
from .reading.columns import Column, Kind, plain
from .reading.faults import read_each
from .reading.ordering import in_order
from .reading.reader import read_table
from .reading.table import FILE, LINE, Table, join

_ORD_MEASURES = (
    "chance of loss",
    "footprint exposure",
    "mean impacted exposure",
    "max impacted exposure",
    "impacted exposure",
)
_EVENT = ("event id", "event", "id")

ELT = Kind(
    "an event loss table",
    (
        Column("event_id", "id", _EVENT, ranked=True),
        Column("rate", "number", ("event rate", "annual rate", "frequency", "freq", "lambda")),
        Column("mean", "number", ("mean loss", "loss", "perspvalue", "expected loss"), required=True),
        Column(
            "sd_independent",
            "number",
            ("stddevi", "sdi", "sdevi", "sd", "stddev", "std", "sd loss", "standard deviation"),
        ),
        Column("sd_correlated", "number", ("stddevc", "sdc", "sdevc")),
        Column("exposure", "number", ("expvalue", "exposed", "exposure value", "exp", "max loss", "tiv")),
        Column("sample_type", "whole"),
    ),
    tagged=True,
    ignored=_ORD_MEASURES,
)
YELT = Kind(
    "a year-event table",
    (
        Column("year", "whole", ("period", "simulation year", "sim year", "trial", "year id", "year"), ranked=True),
        Column("date", "date", ("event date", "loss date")),
        Column("month", "whole"),
        Column("day", "whole", ("day of year",)),
        Column("hour", "whole"),
        Column("minute", "whole"),
        Column("occurrence_id", "id", ("occurrence",)),
        Column("event_id", "id", _EVENT[:2], ranked=True),
        Column("loss", "number", ("mean loss", "gross loss", "amount"), required=True),
        Column("sample_id", "whole"),
        Column("sample_type", "whole"),
        Column("period_weight", "number", ("weight",)),
    ),
    tagged=True,
    ignored=(*_ORD_MEASURES, "sd loss", "max loss"),
)


def read_elts(sources: Sequence[tuple[Sequence[Path], LossSource]]) -> Table:
    """Several ELTs as one, where `event_set` tells apart the events of different tables."""
    tables = read_each((partial(_read_elt, *source) for source in sources), lambda table: table.faults)
    if len(tables) > 1 or sources[0][1].event_set:
        columns = {name for table in tables for name in table.rows}
        for n, (table, (_, source)) in enumerate(zip(tables, sources, strict=True), 1):
            absent = {name: 0.0 if name in MEASURES else "" for name in columns - set(table.rows)}
            absent |= {"exposure": np.nan} if "exposure" in absent else {}
            table.rows = table.rows.assign(**absent | {"event_set": source.event_set or str(n)})
    return join(tables).finish(["event_set", "event_id", *MEASURES])


def _read_elt(paths: Sequence[Path], source: LossSource) -> Table:
    table = read_table(paths, source, ELT)
    # As tags, these would add up losses that are alternatives.
    if other := [title for title in table.unused if plain(title) in ("sampleid", "returnperiod", "eptype", "quantile")]:
        raise table.error(f"With '{other[0]}' this is a table of samples or a curve. Give Oasis's MELT, MPLT or SPLT.")
    _choose_sample_type(table, source)
    _add_tags(table, source)
    if clash := [name for name in table.rows if name in COLUMNS and name != "event_id"]:
        raise table.error(f"An ELT has no column '{clash[0]}'. If this is a year-event table, use 'yelt'.")
    rows = table.rows
    has_rates = "rate" in rows and rows["rate"].notna().any()
    if len(rows) and has_rates == (source.rate is not None):
        raise table.error(
            "The table has rates of its own. Remove 'rate'."
            if has_rates
            else "The table gives no event rates. Name their column with columns: {{rate: HEADER}}, or "
            "set 'rate' to the annual rate of every event: for an Oasis MELT whose events occur once, 1/periods."
        )
    if source.rate:
        rows["rate"] = source.rate
    deviations = [name for name in ("sd_independent", "sd_correlated") if name in rows]
    rows[deviations] = rows[deviations].fillna(0.0)
    if deviations and "exposure" not in rows and rows[deviations].any(axis=None):
        raise table.error("Standard deviations need an exposure. Name it with columns: {exposure: HEADER}.")
    if unused := [title for title in table.unused if plain(title) != "summaryid"] * (len(deviations) < 2):
        table.warnings.append(
            f"{table.name}: The columns {some(unused)} do not enter the losses. If one is a standard deviation, "
            "name it with columns: {sd_independent: HEADER}."
        )
    if "event_id" not in rows and len(rows):
        table.rows = in_order(rows, [name for name in rows if name not in (FILE, LINE)])
        table.rows["event_id"] = np.arange(len(rows)) + 1
    return table


def read_yelt(paths: Sequence[Path], source: LossSource, years: int) -> Table:
    """Losses by year, with any date as a day of the year, and each Oasis sample as a year of its own."""
    table = read_table(paths, source, YELT)
    _choose_sample_type(table, source)
    _add_tags(table, source)
    _date_to_day(table)
    if "year" not in table.rows:
        raise table.error("A year-event table needs a column 'year'. Name it with columns: {year: HEADER}.")
    if "period_weight" in table.rows:
        weight = table.rows["period_weight"]
        table.set_aside(
            "period_weight", weight != weight.max(), "differs from the others. Unequal years are not supported."
        )
        # Oasis writes weights to six decimals.
        if len(weight) and abs(weight.max() - 1 / years) > 5.1e-7:
            implied = f"{1 / weight.max():,.0f}" if weight.max() > 0 else "another number of"
            raise table.error(f"Its weights mean {implied} periods, not {years:,}. Correct losses.years.")
        del table.rows["period_weight"]
    first = first_year(source)
    table.set_aside(
        "year",
        ~table.rows["year"].between(first, first + years - 1),
        f"is outside the years {first} to {first + years - 1}. Correct it, losses.years or 'first_year'.",
    )
    _spread_samples(table, source)
    table.extent = {"first_year": first, "years": years, "samples": source.samples or 1}
    return table.finish(["year", "day", "hour", "minute", "occurrence_id", "event_id"])


def first_year(source: LossSource) -> int:
    return 1 if source.first_year is None else source.first_year


def _choose_sample_type(table: Table, source: LossSource) -> None:
    """Oasis moment tables hold each event twice: its analytical mean (1) and its samples' mean (2)."""
    if "sample_type" not in table.rows:
        if source.sample_type:
            raise table.error("The table has no SampleType column. Remove 'sample_type'.")
        return
    types = table.rows["sample_type"]
    table.set_aside("sample_type", ~types.isin([1, 2]), "is not an Oasis sample type. Write 1 or 2.")
    sampled = source.sample_type == "sampled" if source.sample_type else (types == 2).any()
    table.leave_out(types != 1 + sampled, "analytical rows" if sampled else "sampled rows")
    del table.rows["sample_type"]


def _spread_samples(table: Table, source: LossSource) -> None:
    if "sample_id" not in table.rows:
        if source.samples:
            raise table.error("The table has no SampleId column. Remove 'samples'.")
        return
    table.leave_out(table.rows["sample_id"] < 0, "rows of Oasis statistics, which are not samples")
    sample, first = table.rows["sample_id"], first_year(source)
    if len(sample) and not source.samples and sample.max() > 1:
        raise table.error(f"Its sample ids reach {sample.max()}. Set 'samples' to the number that were run.")
    samples = source.samples or 1
    table.set_aside(
        "sample_id", ~sample.between(1, samples), f"is not a sample from 1 to {samples}. Correct 'samples'."
    )
    if 0 < sample.nunique() < samples:
        table.warnings.append(
            f"{table.name}: Only {counted(sample.nunique(), 'sample')} of {samples} hold any loss, and the others "
            "count as years without one. Check 'samples'."
        )
    table.rows["year"] = first + (table.rows["year"] - first) * samples + table.rows.pop("sample_id") - 1


def _add_tags(table: Table, source: LossSource) -> None:
    for tag, value in source.tags.items():
        if plain(tag) in map(plain, (*table.rows, *COLUMNS, *MEASURES, "event_set", "minute", "occurrence_id", "date")):
            raise table.error(f"'{tag}' is already a column, so 'tags' cannot set it. Use another name.")
        table.rows[tag.lower()] = value


def _date_to_day(table: Table) -> None:
    if "date" in table.rows:
        table.set_aside("date", table.rows["date"].isna(), "is not a date. Fill it in.")
        rows = table.rows
        moment = rows.pop("date").dt
        parts = {"year": moment.year, "hour": moment.hour, "minute": moment.minute}
        rows = rows.assign(**{name: part for name, part in parts.items() if name not in rows}, day=moment.day_of_year)
        table.rows = rows.drop(columns="month", errors="ignore")
    elif "month" in table.rows:
        table.set_aside("month", ~table.rows["month"].between(1, 12), "is not a month from 1 to 12. Correct it.")
        month, day = table.rows["month"] - 1, table.rows.get("day", 1)
        leap = np.any((month == 1) & (day == 29))
        lengths = np.array([31, 28 + leap, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
        table.set_aside("day", (day < 1) | (day > lengths[month]), "is not a day of its month. Correct it.")
        table.rows["day"] = (np.cumsum(lengths) - lengths)[table.rows.pop("month") - 1] + table.rows.get("day", 1)
