"""Ingestion: each kind of file becomes one standard table."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from ..data import buildings, catalogues, histories, losses, markets, portfolios, regions, tariffs, weather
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


def rates(job: Job, source: RateHistory | Series) -> None:
    _save(job, markets.read_rates(job.files(source), source), "rates")


def prices(job: Job, source: Series) -> None:
    _save(job, markets.read_prices(job.files(source), source), "prices")


def curve(job: Job, source: Curve, today: str | None = None) -> None:
    _save(job, markets.read_curve(job.files(source), source, date.fromisoformat(today) if today else None), "curve")
    job.facts["yields"] = source.yields


def ratios(job: Job, source: RatioHistory) -> None:
    _save(job, histories.read_ratios(job.files(source), source), "ratios")


def catalogue(
    job: Job, source: Catalogue, needed: Sequence[str] = ("longitude", "latitude"), whole: bool = False
) -> None:
    region = shape_of(job, source.region) if source.region else None
    _save(job, catalogues.read_catalogue(job.files(source), source, region, needed, whole), "catalogue")
    job.facts["window"] = [day and day.isoformat() for day in (source.start, source.to)]
    job.facts["region"] = region and region.wkt


def catalogue_years(job: Job, source: Catalogue, depths: bool = False) -> None:
    catalogue(job, source, ["depth"] * depths, whole=True)
    job.facts["whole_years"] = catalogues.whole_years(source)


def shape_of(job: Job, region: Region, line: bool = False) -> Shape:
    return regions.read_shape(job.files(region) if region.file else [], region, line)


def exposure(job: Job, source: Source, currency: str | None) -> None:
    _save(job, portfolios.read_sites(job.files(source), source, currency), "sites")


def accounts(job: Job, source: Source, currency: str | None) -> None:
    _save(job, portfolios.read_policies(job.files(source), source, currency), "policies")


def treaties(job: Job, source: Source, currency: str | None) -> None:
    _save(job, portfolios.read_treaties(job.files(source), source, currency), "treaties")


def treaty_scope(job: Job, source: Source) -> None:
    _save(job, portfolios.read_scope(job.files(source), source), "scope")


def fragility(job: Job, source: Source) -> None:
    _save(job, buildings.read_fragility(job.files(source), source), "fragility")


def classes(job: Job, source: Source) -> None:
    _save(job, buildings.read_classes(job.files(source), source), "classes")


def site_losses(job: Job, source: SiteLosses) -> None:
    _save(job, tariffs.read_site_losses(job.files(source), source), "site_losses")
    job.facts["factors"] = list(source.factors)


def annual_maxima(job: Job, source: AnnualMaxima) -> None:
    _save(job, histories.read_maxima(job.files(source), source), "maxima")


def daily(job: Job, source: Daily, unit: str | None) -> None:
    table = weather.read_daily(job.files(source), source, unit)
    _save(job, table, "daily", unit=unit or table.units["value"])
    job.facts["coverage"] = source.coverage


def features(job: Job, source: Features) -> None:
    _save(job, weather.read_features(job.files(source), source), "features", names=list(source.features))
    job.facts["features"] = list(source.features)


def loss_record(job: Job, source: DatedSource) -> None:
    _save(job, histories.read_loss_record(job.files(source), source), "loss_record")
    job.facts["whole_years"] = catalogues.whole_years(source)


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
    job.notes |= {"files": table.files, "rows": len(table.rows), "left_out": table.left_out, "units": table.units}
    job.warnings += table.warnings


def as_read(job: Job, version: Version) -> Table:
    """An ingested table, with the origin of its rows. Its files may have been renamed since."""
    files = [file | {"name": name} for file, name in zip(version.notes["files"], job.file_names(version), strict=True)]
    return Table(version.read("rows").join(version.read("lines")), files)
