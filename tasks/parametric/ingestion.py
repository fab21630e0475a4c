"""Ingestion of the records behind a parametric bond."""

from ...data import histories, weather
from ...data.reading.table import Table
from ...models.seasons import NEW_YEAR, in_words, season_of, whole_seasons
from ...study.places import Catalogue
from ...study.records import AnnualMaxima, Daily, Features, LossRecord
from ..earthquake.places import catalogue
from ..ingestion import ingest
from ..job import Job
from .records import window_inception


def catalogue_years(job: Job, source: Catalogue, depths: bool, inception: str | None) -> None:
    first, last = whole_seasons(source.start, source.to, inception or NEW_YEAR)

    def keep(table: Table) -> None:
        seasons = season_of(table.rows["time"], inception or NEW_YEAR)
        table.leave_out((seasons < (first or 0)) | (seasons > (last or 9999)), "events in part years")

    catalogue(job, source, ["depth"] * depths, keep=keep)
    job.facts |= {"whole_years": (first, last), "window_inception": window_inception(source)}


def annual_maxima(job: Job, source: AnnualMaxima, unit: str | None) -> None:
    ingest(job, "maxima", histories.read_maxima, job.files(source), source, unit)
    job.facts["file_unit"] = source.unit


def daily(job: Job, source: Daily, unit: str | None, inception: str | None) -> None:
    ingest(job, "daily", weather.read_daily, job.files(source), source, unit, inception or NEW_YEAR)
    job.facts |= {"coverage": source.coverage, "window_inception": window_inception(source)}
    job.facts["file_unit"] = job.notes["units"]["value"]


def features(job: Job, source: Features) -> None:
    ingest(job, "features", weather.read_features, job.files(source), source)
    job.facts["features"] = list(source.features)


def loss_record(job: Job, source: LossRecord, currency: str | None) -> None:
    inception = source.inception or window_inception(source) or NEW_YEAR
    first, last = whole_seasons(source.start, source.to, inception)

    def read() -> Table:
        table = histories.read_loss_record(job.files(source), source, currency)
        seasons = season_of(table.rows["date"], inception)
        part = (seasons < (first or 0)) | (seasons > (last or 9999))
        cut = source.start and f"{source.start:%m-%d}" != inception
        if not source.inception and (part.any() or cut):
            table.warnings.append(
                f"The replay's years start on {in_words(inception)}, so it leaves out the record's part years, and "
                f"the losses in them ({part.sum()}). Set the record's 'inception' to the day on which its years start."
            )
        if None in (first, last):
            table.warnings.append(
                f"The record is taken to cover all of {first or seasons.min()} to {last or seasons.max()}, in years "
                f"from {in_words(inception)}. Set its 'from' and 'to', so that part years are left out and quiet ones "
                "count."
            )
        return table

    ingest(job, "loss_record", read)
    job.facts |= {"whole_years": (first, last), "inception": inception}
