"""The stages of the spread models."""

from collections.abc import Iterator

from pydantic import BaseModel

from ...models.spreads import Fitted
from ...study.schema import Study
from ...study.sources import Deals
from ..stage import Setting, Stage
from .declaring import checked_input, stage


def spread_stages(deals: Deals, study: Study) -> Iterator[Stage]:
    yield from checked_input("spreads", "ingestion.deals", source=Setting("spreads.deals", deals))
    yield stage("spreads.calibrate", "spreads.calibrate", ["spreads.validate"], deals="spreads.ingest")
    if used := sorted(set(_fits_named(study)) - {"best"}):
        yield stage("spreads.check", "spreads.check", fits="spreads.calibrate", used=Setting("spread.use", used))


def _fits_named(terms: object) -> Iterator[str]:
    if isinstance(terms, Fitted):
        yield terms.use
    for part in vars(terms).values() if isinstance(terms, BaseModel) else terms if isinstance(terms, tuple) else ():
        yield from _fits_named(part)
