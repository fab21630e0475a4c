"""Validation: the suite of a table's kind stops the run on an error, and records warnings."""

from ...engine.job import Job
from ...models.facts import Ingested
from ...store.versions import Version
from ...validation.suites import check_table
from .ingestion import as_read


def validate(job: Job, table: Version[Ingested]) -> None:
    checks, job.warnings = check_table(table.facts.kind, as_read(job, table))
    job.write("checks", checks, incidental=True)
