"""Ingestion: each kind of file becomes one standard table."""

from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar

import pandas as pd

from ...data.reading.errors import TableError
from ...data.reading.table import FILE, LINE, Table
from ...engine.job import Job
from ...models.facts import Ingested
from ...store.versions import Version

Given = ParamSpec("Given")
Read = TypeVar("Read", bound=Table)


def ingest(
    job: Job, kind: str, read: Callable[Given, Table], *arguments: Given.args, **options: Given.kwargs
) -> Ingested:
    return Ingested(kind=kind, extent=save(job, kind, partial(read, *arguments, **options)).extent)


def save(job: Job, kind: str, read: Callable[[], Read]) -> Read:
    try:
        table = read()
    except TableError as error:
        if error.sound:
            from ...validation.suites import check_table  # Great Expectations takes seconds to import.

            check_table(kind, error.sound)
        raise
    job.write("rows", table.rows.drop(columns=[FILE, LINE]))
    job.write("lines", table.rows[[FILE, LINE]], incidental=True)
    job.notes = table.notes
    job.warnings += table.warnings
    return table


def as_read(job: Job, version: Version[Ingested]) -> Table:
    """An ingested table, with the origin of its rows. Its files may have been renamed since."""
    files = [file | {"name": name} for file, name in zip(version.notes["files"], job.file_names(version), strict=True)]
    return Table(pd.concat([version.read("rows"), version.read("lines")], axis=1), files, extent=version.facts.extent)
