"""Training: a chunk for each fold of the walk-forward test and each window, in both forms."""

from functools import partial
from itertools import product

from ...engine.job import Chunk, Job
from ...models.forecast.facts import DayFacts
from ...models.forecast.folds import train_fold
from ...models.forecast.splits import Fold, checked_folds
from ...models.forecast.terms import Training
from ...store.versions import Version
from .record import dates_of, record_in


def train(job: Job, days: Version[DayFacts], terms: Training, thresholds: list[float], years: int, seed: int) -> None:
    titled = (
        (f"{window}-year window, to {dates_of(days, fold.known).astype('datetime64[D]')}", (window, fold))
        for fold, window in product(checked_folds(record_in(days), terms, years), terms.windows)
    )
    job.map(partial(_train, days, terms, thresholds, years, seed), titled)


def _train(
    days: Version[DayFacts],
    terms: Training,
    thresholds: list[float],
    years: int,
    seed: int,
    chunk: Chunk,
    item: tuple[int, Fold],
) -> None:
    window, fold = item
    for name, rows in vars(train_fold(record_in(days), fold, window, terms, thresholds, years, seed)).items():
        chunk.write(name, rows)
