"""Declustering, and a made-up national portfolio against an event set that reaches nearly all of it."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from perilflow.models.earthquake.declustering import gardner_knopoff
from perilflow.models.earthquake.fragility import Fragility
from perilflow.models.earthquake.geometry import distance, unit_vectors
from perilflow.models.earthquake.ground_motion import median_motion
from perilflow.store.runs import open_run

from .harness import Row, best_of, faster, memory, peak_memory, run, within
from .made_up import made_up_sites

SITES, SAMPLES = 33_000, 20
STUDY = f"""
earthquake:
  sources:
    - {{name: zone, type: zone, region: {{west: 6, east: 10.5, south: 45.8, north: 47.8}}, rate: 0.1, b: 1,
       max_magnitude: 7, spacing: 5.5}}
  exposure: {{file: sites.csv}}
  samples: {SAMPLES}
"""


def with_numpy(events: pd.DataFrame, sites: pd.DataFrame, curves: Fragility) -> float:
    """The gross AAL of these events, each drawn for every site and sample at once."""
    rng, places, aal = np.random.default_rng(2), unit_vectors(sites["longitude"], sites["latitude"]), 0.0
    kind = pd.Index(curves.classes).get_indexer(sites["building_class"])
    log_median, log_sd = curves.log_median[kind], curves.log_sd[kind]
    building, contents, deductible, limit, vs30 = (
        sites[["building", "contents", "deductible", "limit", "vs30"]].to_numpy().T
    )
    for event in events.itertuples():
        km = distance(places, unit_vectors(event.longitude, event.latitude))
        motion = np.log(median_motion(event.magnitude, km, vs30)) + rng.normal(0, 0.3581, (SAMPLES, 1))
        motion += 0.6375 * rng.standard_normal(motion.shape)
        drawn, reached, state = rng.standard_normal(motion.shape), km <= 300, np.zeros(motion.shape, np.int8)
        for n in range(4):
            reached = reached & (drawn * log_sd[:, n] < motion - log_median[:, n])
            state += reached
        loss = building * np.array([0, 0.02, 0.1, 0.5, 1])[state] + contents * np.array([0, 0.01, 0.05, 0.25, 1])[state]
        aal += event.rate * (loss - deductible).clip(0, limit).sum() / SAMPLES
    return aal


def measure(folder: Path) -> Iterator[Row]:
    rng, count = np.random.default_rng(1), 100_000
    catalogue = pd.DataFrame({
        "time": np.datetime64("1975") + rng.integers(0, 50 * 365 * 86_400, count).astype("timedelta64[s]"),
        "longitude": rng.uniform(6, 18, count), "latitude": rng.uniform(37, 47, count),
        "magnitude": 2.5 + rng.exponential(1 / np.log(10), count),
    })  # fmt: skip
    seconds = best_of(lambda: gardner_knopoff(catalogue))[0]
    yield Row("Gardner–Knopoff on 100,000 events", f"{seconds:.2f} s", target="about 1 s", met=seconds < 1.2)

    (folder / "study.yaml").write_text(STUDY)
    made_up_sites(50).to_csv(folder / "sites.csv", index=False)
    run(folder, "study.yaml", "--stage", "earthquake.losses")  # Compiles the kernels.
    taken, peaks = [], []
    for size in (SITES // 10, SITES):
        made_up_sites(size).to_csv(folder / "sites.csv", index=False)
        peaks.append(peak_memory(folder, "study.yaml")[1])
        done = open_run("latest", folder / "artefacts")
        taken.append(sum(done.stages[f"earthquake.{stage}"]["seconds"] for stage in ("hazard", "losses")))
    events, sites = done.table("earthquake.events.events"), done.table("earthquake.portfolio.sites")
    some, curves = events[:: len(events) // 200], Fragility.of(done.table("earthquake.portfolio.fragility"))
    with warnings.catch_warnings(action="ignore"):  # Of distances beyond the model's range.
        theirs, aal = best_of(lambda: with_numpy(some, sites, curves), 1)
    elt = done.table("earthquake.losses.elt_gross").merge(some["event_id"])
    assert abs(aal / (elt["rate"] @ elt["mean"]) - 1) < 0.1
    work = f"{SITES:,} sites against {len(events):,} events, {SAMPLES} samples each, with hazard curves"
    yield Row(work, f"{taken[1]:.0f} s", target="about 120 s", met=taken[1] < 132)
    ours = done.stages["earthquake.losses"]["seconds"]
    yield faster("Its losses alone", ours, f"NumPy, from {len(some)} events", theirs * len(events) / len(some), 5)
    yield within("Its time", taken[1], "a tenth of the sites", taken[0], 11)
    yield memory("Its peak memory", peaks[1], 4, f"a tenth of the sites: {peaks[0] / 1e9:.2f} GB")
