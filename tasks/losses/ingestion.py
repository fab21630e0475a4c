"""Ingestion of loss tables."""

from collections.abc import Callable, Sequence
from functools import partial

from ...data.losses import LossTable, read_elts, read_yelt
from ...engine.job import Job
from ...models.losses.facts import LossTableFacts
from ...study.losses import LossSource
from ...study.sources import Currencies
from ..inputs.ingestion import save


def elt(job: Job, sources: Sequence[LossSource], currencies: Currencies) -> LossTableFacts:
    return _ingest(job, "elt", partial(read_elts, [(job.files(source), source) for source in sources], currencies))


def yelt(job: Job, source: LossSource, years: int, currencies: Currencies, inception: str | None) -> LossTableFacts:
    return _ingest(job, "yelt", partial(read_yelt, job.files(source), source, years, currencies, inception))


def _ingest(job: Job, kind: str, read: Callable[[], LossTable]) -> LossTableFacts:
    return LossTableFacts(kind=kind, **vars(save(job, kind, read)))
