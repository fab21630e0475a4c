"""Training: a chunk for each fold of the walk-forward test and each window, in both forms."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from ...data.versions import Version
from ...models.arrays import Ints, stream
from ...models.forecast import network
from ...models.forecast.record import YEAR
from ...models.forecast.skill import baseline
from ...models.forecast.splits import Fold, training_origins, walk_forward
from ...models.forecast.terms import Training
from ...models.parametric.pricing import bands
from ..job import Chunk, Job
from .record import dates_of, record_in

_LEAST_PRIOR = 1e-6


def train(job: Job, days: Version, terms: Training, thresholds: list[float], years: int, seed: int) -> None:
    record = record_in(days)
    folds = walk_forward(record, terms, years)
    for fold, window in product(folds, terms.windows):
        training_origins(record, fold.known, window, terms, years)  # To refuse before any work.
    titled = (
        (f"{window}-year window, to {dates_of(days, fold.known).astype('datetime64[D]')}", (window, fold))
        for fold, window in product(folds, terms.windows)
    )
    job.map(partial(_train, days, terms, thresholds, years, seed), titled)


def _train(
    days: Version, terms: Training, thresholds: list[float], years: int, seed: int, chunk: Chunk, item: tuple[int, Fold]
) -> None:
    (window, fold), record = item, record_in(days)
    fitting, validation = training_origins(record, fold.known, window, terms, years)
    maxima = record.maxima[record.year_ends(fold.known)]
    (centre, chances), spread = baseline(maxima, thresholds), maxima.std()
    prior, origins = chances.clip(_LEAST_PRIOR) / chances.clip(_LEAST_PRIOR).sum(), np.array(fold.origins)
    lags = terms.pooling * np.arange(window * YEAR // terms.pooling)[::-1]
    windows = network.Windows(record.inputs(terms.pooling, int(validation[0])), lags)

    def examples(some: Ints) -> network.Examples:
        targets = record.targets(some, years)
        return network.Examples(some, (targets - centre) / spread, bands(thresholds, targets))

    outputs, weights, histories = {}, [], []
    for form, given in (("regression", None), ("classification", prior)):
        rng, labels = (
            stream(seed, f"{form} {window}", fold.known),
            {"known": fold.known, "window": window, "form": form},
        )
        blank = network.Network(terms, windows.inputs.shape[1], len(prior), years, int(rng.integers(2**31)))
        fitted, history = network.train(blank, windows, (examples(fitting), examples(validation)), given, terms, rng)
        weights.append(fitted.weights().assign(**labels))
        histories.append(history.assign(**labels))
        outputs[form] = network.departures(blank.with_weights(weights[-1]), windows, origins).reshape(
            -1, 2 + len(prior)
        )
    chunk.write("weights", pd.concat(weights))
    chunk.write("history", pd.concat(histories))
    rows = pd.DataFrame(product(fold.origins, range(1, years + 1)), columns=["origin", "ahead"])
    rows = rows.assign(known=fold.known, window=window, outcome=record.targets(origins, years).ravel())
    rows["value"], rows["gev_value"] = centre + spread * outputs["regression"][:, 0], centre
    for step, own in enumerate(np.asarray(network.chances_of(outputs["classification"], prior), float).T):
        rows[f"chance_{step}"], rows[f"gev_chance_{step}"] = own, chances[step]
    chunk.write("forecasts", rows)
