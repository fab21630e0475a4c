"""Ingestion of rates, prices, curves and loss ratios."""

from datetime import date

from ..data import business, markets
from ..study.markets import Curve, RateHistory, RatioHistory, Series
from .ingestion import ingest
from .job import Job


def rates(job: Job, source: RateHistory | Series) -> None:
    ingest(job, "rates", markets.read_rates, job.files(source), source)


def prices(job: Job, source: Series) -> None:
    ingest(job, "prices", markets.read_prices, job.files(source), source)


def curve(job: Job, source: Curve, today: str | None = None) -> None:
    ingest(job, "curve", markets.read_curve, job.files(source), source, date.fromisoformat(today) if today else None)
    job.facts["yields"] = source.yields


def ratios(job: Job, source: RatioHistory) -> None:
    ingest(job, "ratios", business.read_ratios, job.files(source), source)
