"""A million years of a made-up 50,000-event ELT at 10 events a year."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .harness import Row, best_of, faster, memory, peak_memory, run, stage_seconds, within

YEARS = 1_000_000


def made_up_elt(events: int = 50_000) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    rate, mean = rng.lognormal(0, 1, events), rng.lognormal(15, 1.8, events)
    sd, exposure = mean * rng.uniform(0.3, 1, events), mean * rng.uniform(5, 60, events)
    return pd.DataFrame(
        {"event_id": np.arange(events), "rate": rate * 10 / rate.sum(), "mean": mean, "sd": sd, "exposure": exposure}
    )


def with_numpy(elt: pd.DataFrame, folder: Path) -> np.ndarray:
    """The same work, vectorised: dated losses in date order, each year's total and largest, and both as Parquet."""
    rng = np.random.default_rng(2)
    rate, mean, sd, exposure = (elt[name].to_numpy() for name in ("rate", "mean", "sd", "exposure"))
    size = mean * (exposure - mean) / sd**2 - 1
    alpha, beta = size * mean / exposure, size * (1 - mean / exposure)
    counts = rng.poisson(rate.sum(), YEARS)
    year = np.repeat(np.arange(YEARS, dtype=np.int32), counts)
    event = rng.choice(len(rate), len(year), p=rate / rate.sum())
    day = (np.sort(year * 365 + rng.integers(0, 365, len(year), dtype=np.int32)) % 365 + 1).astype(np.int16)
    loss = exposure[event] * rng.beta(alpha[event], beta[event])
    total, largest = np.bincount(year, loss, YEARS), np.zeros(YEARS)
    largest[counts > 0] = np.maximum.reduceat(loss, (np.cumsum(counts) - counts)[counts > 0])
    pq.write_table(pa.table({"year": year, "day": day, "event_id": event, "loss": loss}), folder / "events.parquet")
    pq.write_table(pa.table({"loss": total, "largest": largest}), folder / "years.parquet")
    return total


def measure(folder: Path) -> Iterator[Row]:
    elt = made_up_elt()
    elt.to_parquet(folder / "elt.parquet")
    (folder / "study.yaml").write_text(f"losses: {{elt: {{file: elt.parquet}}, years: {YEARS}}}")
    ours = stage_seconds(folder, "study.yaml", "losses.simulate")
    theirs, totals = best_of(lambda: with_numpy(elt, folder))
    results = run(folder, "study.yaml")["results"]
    assert abs(results["losses.aep.200"] - np.quantile(totals, 0.995)) < 6 * results["losses.aep.200.standard_error"]
    yield faster("1m years of a 50,000-event ELT as a stage, Parquet written", ours, "NumPy and pyarrow", theirs, 3)
    alone = stage_seconds(folder, "study.yaml", "losses.simulate", "--workers", 1, times=2)
    yield faster("The same on two workers", ours, "one worker", alone, None)
    large = stage_seconds(folder, "study.yaml", "losses.simulate", "--set", f"losses.years={10 * YEARS}", times=1)
    yield within("The same for 10m years", large, "1m years", ours, 11)
    _, peak = peak_memory(folder, "study.yaml", "--set", f"losses.years={10 * YEARS}", "--from", "losses.ingest")
    yield memory("Peak memory of a whole run of 10m years, Prefect's server included", peak, 2)
