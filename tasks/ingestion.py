"""Ingestion: each kind of file becomes one standard table."""

from collections.abc import Callable, Sequence
from typing import ParamSpec

import pandas as pd

from ..data import business, losses
from ..data.reading.errors import TableError
from ..data.reading.table import FILE, LINE, Table
from ..data.versions import Version
from ..study.sources import Deals, LossSource
from .job import Job

Given = ParamSpec("Given")


def deals(job: Job, source: Deals) -> None:
    ingest(job, "deals", business.read_deals, job.files(source), source)


def elt(job: Job, sources: Sequence[LossSource], currency: str | None) -> None:
    ingest(job, "elt", losses.read_elts, [(job.files(source), source) for source in sources], currency)


def yelt(job: Job, source: LossSource, years: int, currency: str | None, inception: str | None) -> None:
    ingest(job, "yelt", losses.read_yelt, job.files(source), source, years, currency, inception)


def ingest(job: Job, kind: str, read: Callable[Given, Table], *arguments: Given.args, **options: Given.kwargs) -> None:
    try:
        table = read(*arguments, **options)
    except TableError as error:
        if error.sound:
            from ..validation.suites import check_table  # Great Expectations takes seconds to import.

            check_table(kind, error.sound)
        raise
    job.write("rows", table.rows.drop(columns=[FILE, LINE]))
    job.write("lines", table.rows[[FILE, LINE]], incidental=True)
    job.facts |= table.facts | {"kind": kind, "extent": table.extent}
    job.notes |= table.notes
    job.warnings += table.warnings


def as_read(job: Job, version: Version) -> Table:
    """An ingested table, with the origin of its rows. Its files may have been renamed since."""
    files = [file | {"name": name} for file, name in zip(version.notes["files"], job.file_names(version), strict=True)]
    return Table(
        pd.concat([version.read("rows"), version.read("lines")], axis=1), files, extent=version.facts["extent"]
    )
