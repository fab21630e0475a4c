"""A million years of a made-up 50,000-event ELT at 10 events a year."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pal import distributions, empirical
from pal.frequency_severity import FreqSevSims
from pal.stochastic_scalar import StochasticScalar

from perilflow.models.losses.curves import ExceedanceCurve
from perilflow.models.losses.elt import EventLossTable
from perilflow.models.losses.simulation import Simulator

from .harness import Row, best_of, faster, memory, peak_memory, run, stage_seconds, within
from .made_up import YEARS, made_up_elt

PERIODS = np.array([10, 50, 100, 200, 250])


def beta_laws(elt: pd.DataFrame) -> tuple[np.ndarray, ...]:
    rate, mean, sd, exposure = (elt[name].to_numpy() for name in ("rate", "mean", "sd_independent", "exposure"))
    size = mean * (exposure - mean) / sd**2 - 1
    return rate, size * mean / exposure, size * (1 - mean / exposure), exposure


def with_numpy(elt: pd.DataFrame, folder: Path | None = None) -> list[np.ndarray]:
    """Each year's total and largest loss. With a folder, the losses get dates, and both tables go to Parquet."""
    rng, (rate, alpha, beta, exposure) = np.random.default_rng(2), beta_laws(elt)
    counts = rng.poisson(rate.sum(), YEARS)
    year = np.repeat(np.arange(YEARS, dtype=np.int32), counts)
    event = rng.choice(len(rate), len(year), p=rate / rate.sum())
    loss = exposure[event] * rng.beta(alpha[event], beta[event])
    total, largest = np.bincount(year, loss, YEARS), np.zeros(YEARS)
    largest[counts > 0] = np.maximum.reduceat(loss, (np.cumsum(counts) - counts)[counts > 0])
    if folder:
        day = (np.sort(year * 365 + rng.integers(0, 365, len(year), dtype=np.int32)) % 365 + 1).astype(np.int16)
        pq.write_table(pa.table({"year": year, "day": day, "event_id": event, "loss": loss}), folder / "events.parquet")
        pq.write_table(pa.table({"loss": total, "largest": largest}), folder / "years.parquet")
    return [total, largest]


def with_pal(elt: pd.DataFrame) -> list[np.ndarray]:
    rate, alpha, beta, exposure = beta_laws(elt)
    counts = distributions.Poisson(rate.sum()).generate(YEARS).values.astype(int)
    event = empirical.Empirical(np.arange(len(rate)), rate).generate(int(counts.sum())).values.astype(int)
    loss = distributions.Beta(*(StochasticScalar(part[event]) for part in (alpha, beta, exposure))).generate(len(event))
    losses = FreqSevSims(np.repeat(np.arange(YEARS), counts), loss.values, YEARS)
    return [losses.aggregate().values, losses.occurrence().values]


def in_memory(elt: pd.DataFrame) -> Iterator[Row]:
    def ours(workers: int) -> list[list]:
        curves = map(ExceedanceCurve, Simulator(EventLossTable(elt), 1).annual(YEARS, workers))
        return [[curve.loss(period) for period in PERIODS] for curve in curves]

    seconds, found = best_of(lambda: ours(2), 7)
    value, error = (np.array([[getattr(e, key) for e in row] for row in found]) for key in ("value", "standard_error"))
    work = "1m years of a 50,000-event ELT, to AEP and OEP"
    for name, peer, target in (("NumPy", with_numpy, 4), ("PAL", with_pal, 5)):
        theirs, curves = best_of(lambda peer=peer: np.quantile(peer(elt), 1 - 1 / PERIODS, axis=1).T)
        assert (np.abs(curves - value) < 7 * error).all()
        yield faster(work, seconds, name, theirs, target)
        work = "The same"
    rng, (rate, alpha, beta, _) = np.random.default_rng(3), beta_laws(elt)
    event = rng.choice(len(rate), 10 * YEARS, p=rate / rate.sum())
    alpha, beta = alpha[event], beta[event]
    yield faster(work, seconds, "NumPy drawing the betas alone", best_of(lambda: rng.beta(alpha, beta))[0], None)
    yield faster("The same on two workers", seconds, "one worker", best_of(lambda: ours(1), 5)[0], 1.7)


def measure(folder: Path) -> Iterator[Row]:
    yield from in_memory(elt := made_up_elt())
    elt.to_parquet(folder / "elt.parquet")
    (folder / "study.yaml").write_text(f"losses: {{elt: {{file: elt.parquet}}, years: {YEARS}}}")
    ours = stage_seconds(folder, "study.yaml", "losses.simulate")
    theirs, (totals, _) = best_of(lambda: with_numpy(elt, folder))
    results = run(folder, "study.yaml")["results"]
    assert abs(results["losses.aep.200"] - np.quantile(totals, 0.995)) < 6 * results["losses.aep.200.standard_error"]
    yield faster("The same as a stage, with dates, Parquet written", ours, "NumPy and pyarrow", theirs, 3.5)
    more = ("--set", f"losses.years={10 * YEARS}")
    large, alone = (
        stage_seconds(folder, "study.yaml", "losses.simulate", *more, "--workers", n, times=2) for n in (2, 1)
    )
    yield within("That stage for 10m years", large, "1m years", ours, 11)
    yield faster("The same on two workers", large, "one worker", alone, 1.7)
    peaks = [peak_memory(folder, "study.yaml", *size, "--from", "losses.ingest")[1] for size in ((), more)]
    yield memory(
        "Peak memory of its whole run, with Prefect's server", peaks[1], 2, f"1m years: {peaks[0] / 1e9:.2f} GB"
    )
