"""Ingestion of the records behind a parametric bond."""

from ...data import histories, weather
from ...data.reading.table import Table
from ...models.seasons import NEW_YEAR, season_of, whole_seasons
from ...study.places import Catalogue
from ...study.records import AnnualMaxima, Daily, Features
from ...study.sources import DatedSource
from ..earthquake.places import catalogue
from ..ingestion import ingest
from ..job import Job


def catalogue_years(job: Job, source: Catalogue, depths: bool = False, inception: str = NEW_YEAR) -> None:
    first, last = job.facts["whole_years"] = whole_seasons(source.start, source.to, inception)

    def keep(table: Table) -> None:
        seasons = season_of(table.rows["time"], inception)
        table.leave_out((seasons < (first or 0)) | (seasons > (last or 9999)), "events in part years")

    catalogue(job, source, ["depth"] * depths, keep=keep)


def annual_maxima(job: Job, source: AnnualMaxima) -> None:
    ingest(job, "maxima", histories.read_maxima, job.files(source), source)


def daily(job: Job, source: Daily, unit: str | None) -> None:
    ingest(job, "daily", weather.read_daily, job.files(source), source, unit)
    job.facts["coverage"] = source.coverage


def features(job: Job, source: Features) -> None:
    ingest(job, "features", weather.read_features, job.files(source), source)
    job.facts["features"] = list(source.features)


def loss_record(job: Job, source: DatedSource) -> None:
    ingest(job, "loss_record", histories.read_loss_record, job.files(source), source)
    job.facts["whole_years"] = whole_seasons(source.start, source.to)
