"""Ingestion: each kind of file becomes one standard table."""

from collections.abc import Sequence
from typing import Any

from ..data import histories, losses
from ..data.reading.table import FILE, LINE, Table
from ..data.versions import Version
from ..study.sources import AnnualMaxima, Catalogue, Deals, LossSource, RateHistory
from .job import Job


def rates(job: Job, source: RateHistory) -> None:
    _save(job, histories.read_rates(job.files(source), source), "rates")


def catalogue(job: Job, source: Catalogue) -> None:
    _save(job, histories.read_catalogue(job.files(source), source), "catalogue")
    job.facts["whole_years"] = histories.whole_years(source)


def annual_maxima(job: Job, source: AnnualMaxima) -> None:
    _save(job, histories.read_maxima(job.files(source), source), "maxima")


def deals(job: Job, source: Deals) -> None:
    _save(job, histories.read_deals(job.files(source), source), "deals")


def elt(job: Job, sources: Sequence[LossSource]) -> None:
    _save(job, losses.read_elts([(job.files(source), source) for source in sources]), "elt")


def yelt(job: Job, source: LossSource, years: int) -> None:
    table = losses.read_yelt(job.files(source), source, years)
    _save(job, table, "yelt", first_year=losses.first_year(source), years=years, samples=source.samples or 1)


def _save(job: Job, table: Table, kind: str, **extent: Any) -> None:
    job.write("rows", table.rows.drop(columns=[FILE, LINE]))
    job.write("lines", table.rows[[FILE, LINE]], incidental=True)
    job.facts |= {"kind": kind, "extent": extent}
    job.notes |= {"files": table.files, "rows": len(table.rows), "left_out": table.left_out}
    job.warnings += table.warnings


def as_read(job: Job, version: Version) -> Table:
    """An ingested table, with the origin of its rows. Its files may have been renamed since."""
    files = [file | {"name": name} for file, name in zip(version.notes["files"], job.file_names(version), strict=True)]
    return Table(version.read("rows").join(version.read("lines")), files)
