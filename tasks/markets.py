"""Ingestion of rates, prices, curves and loss ratios."""

from datetime import date

from ..data import business, markets, yield_curves
from ..study.markets import Curve, RateHistory, RatioHistory, Series
from .ingestion import ingest
from .job import Job


def rates(job: Job, source: RateHistory | Series, currency: str | None = None) -> None:
    ingest(job, "rates", markets.read_rates, job.files(source), source, currency)


def prices(job: Job, source: Series, factor: str) -> None:
    ingest(job, "prices", markets.read_prices, job.files(source), source, factor)


def curve(job: Job, source: Curve, today: str | None = None, currency: str | None = None) -> None:
    day = date.fromisoformat(today) if today else None
    ingest(job, "curve", yield_curves.read_curve, job.files(source), source, day, currency)


def ratios(job: Job, source: RatioHistory) -> None:
    ingest(job, "ratios", business.read_ratios, job.files(source), source)
