"""A tariff of about 800,000 rows, on a made-up national portfolio."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from glum import GeneralizedLinearRegressor, TweedieDistribution

from perilflow.models.tariff.factors import in_bands
from perilflow.models.tariff.facts import ClassFacts
from perilflow.models.tariff.glm import cells_of, fit_glm
from perilflow.store.runs import open_run

from .harness import Row, answer, best_of, faster, memory, peak_memory
from .made_up import made_up_sites

STUDY = """
earthquake:
  sources:
    - {name: north, type: zone, region: {west: 6, east: 10.5, south: 46.5, north: 47.8}, rate: 0.03, b: 1,
       max_magnitude: 7, spacing: 20}
    - {name: south, type: zone, region: {west: 6, east: 10.5, south: 45.8, north: 46.5}, rate: 0.07, b: 1,
       max_magnitude: 7, spacing: 20}
  exposure: {file: sites.csv}
  samples: 4
tariff: {grid: {region: {west: 6, east: 10.5, south: 45.8, north: 47.8}, spacing: 7.5}}
"""


def measure(folder: Path) -> Iterator[Row]:
    (folder / "study.yaml").write_text(STUDY)
    made_up_sites(33_000).to_csv(folder / "sites.csv", index=False)
    seconds, peak = peak_memory(folder, "study.yaml")
    done = open_run("latest", folder / "artefacts")
    rows = done.table("tariff.portfolio.rows")
    yield memory(f"Peak memory of a whole tariff of {len(rows):,} rows, run in {seconds:.0f} s", peak, 4)

    rows["pga_class"] = in_bands(
        rows["pga"], done.intact("tariff.classes").holding(ClassFacts.model_validate).facts.starts
    ).remove_unused_categories()
    factors, scale = ["pga_class", "soil", "structure", "era", "height", "coverage"], rows["rate"].mean()
    ours, glm = best_of(lambda: fit_glm(cells_of(rows, factors, "rate", rows["weight"]), "rate", 1.5))
    peer = GeneralizedLinearRegressor(
        family=TweedieDistribution(1.5), link="log", alpha=0, drop_first=True, gradient_tol=1e-9
    )
    theirs, _ = best_of(lambda: peer.fit(rows[factors], rows["rate"] / scale, sample_weight=rows["weight"]), 2)
    assert np.allclose(glm.predict(rows), peer.predict(rows[factors]) * scale, rtol=1e-4)
    yield faster("Its Tweedie fit at one power", ours, "glum on the raw rows", theirs, 10)

    made_up_sites(100_000).to_csv(folder / "risks.csv", index=False)
    seconds, _ = best_of(lambda: answer(folder, "quote", "latest", "risks.csv", "--to", "quotes.csv"), 2)
    yield Row("`quote` for 100,000 risks, written to CSV", f"{seconds:.1f} s", target="seconds", met=seconds < 15)
