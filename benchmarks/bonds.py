"""Ten stated bonds with their risk analysis, beside ten aggregate covers on the same layers."""

from collections.abc import Iterator
from pathlib import Path

import yaml

from .harness import Row, run, within
from .made_up import YEARS, made_up_elt

LAYERS = [
    {"name": f"c{n}", "attachment": 600e6 + n * 150e6, "limit": 150e6, "franchise": 5e6, "spread": 0.05}
    for n in range(10)
]
KINDS = {"aggregate": {}, "bond": {"principal": 100e6, "years": 3}}


def measure(folder: Path) -> Iterator[Row]:
    made_up_elt().to_csv(folder / "elt.csv", index=False)
    seconds = {}
    for kind, terms in KINDS.items():
        programme = [layer | terms | {"type": kind} for layer in LAYERS]
        study = {"losses": {"elt": {"file": "elt.csv"}, "years": YEARS}, "programme": programme}
        (folder / f"{kind}.yaml").write_text(yaml.safe_dump(study))
        runs = (run(folder, f"{kind}.yaml", "--from", "programme.apply")["stages"] for _ in range(3))
        seconds[kind] = min(
            sum(s["seconds"] for name, s in stages.items() if name.startswith("programme")) for stages in runs
        )
    work = "Ten three-year bonds on 1m years, with their risk analysis"
    yield within(work, seconds["bond"], "ten aggregate covers", seconds["aggregate"], 2)
