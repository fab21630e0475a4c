"""Ingestion of site losses."""

from ...data import tariffs
from ...study.tariff import SiteLosses
from ..ingestion import ingest
from ..job import Job


def site_losses(job: Job, source: SiteLosses) -> None:
    ingest(job, "site_losses", tariffs.read_site_losses, job.files(source), source)
    job.facts["factors"] = list(source.factors)
