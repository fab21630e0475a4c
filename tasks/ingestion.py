"""Ingestion: each kind of file becomes one standard table."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import ParamSpec

import pandas as pd

from ..data import buildings, catalogues, histories, losses, markets, portfolios, regions, tariffs, weather
from ..data.reading.errors import TableError
from ..data.reading.table import FILE, LINE, Table
from ..data.versions import Version
from ..models.earthquake.geometry import Shape
from ..study.sources import (
    AnnualMaxima,
    Catalogue,
    Curve,
    Daily,
    DatedSource,
    Deals,
    Features,
    LossSource,
    RateHistory,
    RatioHistory,
    Region,
    Series,
    Source,
)
from ..study.tariff import SiteLosses
from .job import Job

Given = ParamSpec("Given")


def rates(job: Job, source: RateHistory | Series) -> None:
    _ingest(job, "rates", markets.read_rates, job.files(source), source)


def prices(job: Job, source: Series) -> None:
    _ingest(job, "prices", markets.read_prices, job.files(source), source)


def curve(job: Job, source: Curve, today: str | None = None) -> None:
    _ingest(job, "curve", markets.read_curve, job.files(source), source, date.fromisoformat(today) if today else None)
    job.facts["yields"] = source.yields


def ratios(job: Job, source: RatioHistory) -> None:
    _ingest(job, "ratios", histories.read_ratios, job.files(source), source)


def catalogue(
    job: Job, source: Catalogue, needed: Sequence[str] = ("longitude", "latitude"), whole: bool = False
) -> None:
    region = shape_of(job, source.region) if source.region else None
    _ingest(job, "catalogue", catalogues.read_catalogue, job.files(source), source, region, needed, whole)
    job.facts["window"] = [day and day.isoformat() for day in (source.start, source.to)]
    job.facts["region"] = region and region.wkt


def catalogue_years(job: Job, source: Catalogue, depths: bool = False) -> None:
    catalogue(job, source, ["depth"] * depths, whole=True)
    job.facts["whole_years"] = catalogues.whole_years(source)


def shape_of(job: Job, region: Region, line: bool = False) -> Shape:
    return regions.read_shape(job.files(region) if region.file else [], region, line)


def exposure(job: Job, source: Source, currency: str | None) -> None:
    _ingest(job, "sites", portfolios.read_sites, job.files(source), source, currency)


def accounts(job: Job, source: Source, currency: str | None) -> None:
    _ingest(job, "policies", portfolios.read_policies, job.files(source), source, currency)


def treaties(job: Job, source: Source, currency: str | None) -> None:
    _ingest(job, "treaties", portfolios.read_treaties, job.files(source), source, currency)


def treaty_scope(job: Job, source: Source) -> None:
    _ingest(job, "scope", portfolios.read_scope, job.files(source), source)


def fragility(job: Job, source: Source) -> None:
    _ingest(job, "fragility", buildings.read_fragility, job.files(source), source)


def classes(job: Job, source: Source) -> None:
    _ingest(job, "classes", buildings.read_classes, job.files(source), source)


def site_losses(job: Job, source: SiteLosses) -> None:
    _ingest(job, "site_losses", tariffs.read_site_losses, job.files(source), source)
    job.facts["factors"] = list(source.factors)


def annual_maxima(job: Job, source: AnnualMaxima) -> None:
    _ingest(job, "maxima", histories.read_maxima, job.files(source), source)


def daily(job: Job, source: Daily, unit: str | None) -> None:
    _ingest(job, "daily", weather.read_daily, job.files(source), source, unit)
    job.facts["coverage"] = source.coverage


def features(job: Job, source: Features) -> None:
    _ingest(job, "features", weather.read_features, job.files(source), source)
    job.facts["features"] = list(source.features)


def loss_record(job: Job, source: DatedSource) -> None:
    _ingest(job, "loss_record", histories.read_loss_record, job.files(source), source)
    job.facts["whole_years"] = catalogues.whole_years(source)


def deals(job: Job, source: Deals) -> None:
    _ingest(job, "deals", histories.read_deals, job.files(source), source)


def elt(job: Job, sources: Sequence[LossSource]) -> None:
    _ingest(job, "elt", losses.read_elts, [(job.files(source), source) for source in sources])


def yelt(job: Job, source: LossSource, years: int) -> None:
    _ingest(job, "yelt", losses.read_yelt, job.files(source), source, years)


def _ingest(job: Job, kind: str, read: Callable[Given, Table], *arguments: Given.args, **options: Given.kwargs) -> None:
    try:
        table = read(*arguments, **options)
    except TableError as error:
        if error.sound:
            from ..validation.suites import check_table  # Great Expectations takes seconds to import.

            check_table(kind, error.sound)
        raise
    job.write("rows", table.rows.drop(columns=[FILE, LINE]))
    job.write("lines", table.rows[[FILE, LINE]], incidental=True)
    job.facts |= {"kind": kind, "extent": table.extent}
    job.notes |= table.notes
    job.warnings += table.warnings


def as_read(job: Job, version: Version) -> Table:
    """An ingested table, with the origin of its rows. Its files may have been renamed since."""
    files = [file | {"name": name} for file, name in zip(version.notes["files"], job.file_names(version), strict=True)]
    return Table(
        pd.concat([version.read("rows"), version.read("lines")], axis=1), files, extent=version.facts["extent"]
    )
