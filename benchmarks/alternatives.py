"""Ten alternative programmes in one run, beside the study's own alone."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import yaml

from .harness import Row, run, within
from .made_up import YEARS, made_up_elt

TOWER = [
    {"name": f"c{n}", "type": "occurrence", "attachment": 200e6 + n * 200e6, "limit": 200e6, "reinstatements": [1.0]}
    | {"technical": {"sd_load": 0.1}}
    for n in range(3)
]
ALTERNATIVES = [{"name": f"a{n}", "set": {"programme.c0.limit": 190e6 - n * 10e6}} for n in range(10)]


def measure(folder: Path) -> Iterator[Row]:
    made_up_elt().to_csv(folder / "elt.csv", index=False)
    study = {"losses": {"elt": {"file": "elt.csv"}, "years": YEARS}, "programme": TOWER}
    seconds = {"one": list[float](), "ten": list[float]()}
    for name in [*seconds] * 3:
        (folder / "study.yaml").write_text(yaml.safe_dump(study | {"alternatives": ALTERNATIVES * (name == "ten")}))
        shutil.rmtree(folder / "artefacts", ignore_errors=True)
        began = time.perf_counter()
        run(folder, "study.yaml")
        seconds[name].append(time.perf_counter() - began)
    work = "A whole run with ten alternative programmes on 1m years, from an empty store"
    yield within(work, min(seconds["ten"]), "with none", min(seconds["one"]), 3)
