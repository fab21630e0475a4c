"""Ingestion of catalogues and regions."""

from collections.abc import Callable, Sequence

from ...data import catalogues, regions
from ...data.reading.table import Table
from ...models.earthquake.geometry import Shape
from ...study.places import Catalogue, Region
from ..ingestion import ingest
from ..job import Job


def catalogue(
    job: Job,
    source: Catalogue,
    needed: Sequence[str] = ("longitude", "latitude"),
    keep: Callable[[Table], None] | None = None,
) -> None:
    region = shape_of(job, source.region) if source.region else None
    ingest(job, "catalogue", catalogues.read_catalogue, job.files(source), source, region, needed, keep)
    job.facts["window"] = [day and day.isoformat() for day in (source.start, source.to)]
    job.facts["region"] = region and region.wkt


def shape_of(job: Job, region: Region, line: bool = False) -> Shape:
    return regions.read_shape(job.files(region) if region.file else [], region, line, job.warnings.append)
