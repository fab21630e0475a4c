"""The bootstrap's refits, and an exact price."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy

from perilflow.models.parametric.extremes import GEV
from perilflow.models.parametric.refits import refit_gev
from perilflow.models.parametric.steps import Step, StepBond, price_steps
from perilflow.models.rates.short_rates import Vasicek

from .harness import Row, best_of, faster


def measure(folder: Path) -> Iterator[Row]:
    law = GEV(location=49.8, scale=7, shape=0.15)
    samples = law.quantile(np.random.default_rng(1).random((1000, 47)))
    ours, (refits, _) = best_of(lambda: refit_gev(samples, law))
    theirs, peers = best_of(lambda: np.array([scipy.stats.genextreme.fit(row) for row in samples[:200]]), 1)
    assert np.median(np.abs(refits[:200, 2] + peers[:, 0])) < 1e-3
    yield faster("1,000 GEV fits of 47 maxima", ours, "SciPy's `genextreme.fit`, from 200", 5 * theirs, 50)

    losses = (0.07, 0.13, 0.22, 0.31, 0.45, 0.6, 0.83, 1)
    bond = StepBond(
        principal=100, years=10, coupon=0.065, steps=[Step(above=60 + 8 * n, loss=x) for n, x in enumerate(losses)]
    )
    rates = Vasicek(speed=1, level=0.02, volatility=0.005, start=0.02)
    seconds, _ = best_of(lambda: price_steps(bond, law, rates).price)
    yield Row(
        "The exact price of a 10-year, 8-step bond",
        f"{1000 * seconds:.1f} ms",
        target="milliseconds",
        met=seconds < 0.01,
    )
