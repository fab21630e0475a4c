"""Ingestion of a portfolio, its contracts and its buildings."""

from ...data import buildings, portfolios
from ...study.sources import Source
from ..ingestion import ingest
from ..job import Job


def exposure(job: Job, source: Source, currency: str | None) -> None:
    ingest(job, "sites", portfolios.read_sites, job.files(source), source, currency)


def accounts(job: Job, source: Source, currency: str | None) -> None:
    ingest(job, "policies", portfolios.read_policies, job.files(source), source, currency)


def treaties(job: Job, source: Source, currency: str | None) -> None:
    ingest(job, "treaties", portfolios.read_treaties, job.files(source), source, currency)


def treaty_scope(job: Job, source: Source) -> None:
    ingest(job, "scope", portfolios.read_scope, job.files(source), source)


def fragility(job: Job, source: Source) -> None:
    ingest(job, "fragility", buildings.read_fragility, job.files(source), source)


def classes(job: Job, source: Source) -> None:
    ingest(job, "classes", buildings.read_classes, job.files(source), source)
