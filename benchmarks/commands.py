"""How long the commands take to answer, and what Prefect adds to a run."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from .harness import Row, best_of, command, run


def measure(folder: Path) -> Iterator[Row]:
    def seconds(line: list[str]) -> float:
        return best_of(lambda: subprocess.run(line, cwd=folder, capture_output=True, check=True), 5)[0]

    def overhead(work: str, *options: str) -> Row:
        total, outcome = best_of(lambda: run(folder, "renewal.yaml", *options), 1)
        own = sum(stage["seconds"] for stage in outcome["stages"].values())
        return Row(work, f"{total:.1f} s", f"its stages: {own:.1f} s", f"{total - own:.1f} s more")

    subprocess.run(command(folder, "init", folder), capture_output=True, check=True)
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "kernels")):
        yield overhead("The bundled renewal's first run: no Prefect database and no compiled kernel")
    run(folder, "renewal.yaml", "--from", "losses.ingest")  # The usual cache of kernels may be empty too.
    bare = seconds([sys.executable, "-c", "import pandas, pyarrow"])
    for line, target in ((["--help"], 0.5), (["status", "renewal.yaml"], 2), (["run", "renewal.yaml"], 2)):
        taken, work = seconds(command(folder, *line)), f"`{line[0]}`" + ", fully cached" * (line[0] == "run")
        yield Row(
            work,
            f"{taken:.2f} s",
            f"importing pandas and pyarrow: {bare:.2f} s",
            f"{taken / bare:.1f}×",
            f"under {target:g} s",
            taken < target,
        )
    yield overhead("A run after one changed key, with no server up", "--set", "structuring.tranche.expected_loss=0.02")
    with subprocess.Popen(command(folder, "ui", "--port", 0), stdout=subprocess.PIPE, text=True) as ui:
        try:
            assert ui.stdout and any("is at" in line for line in ui.stdout)
            yield overhead("The same with `perilflow ui` up", "--set", "structuring.tranche.expected_loss=0.03")
        finally:
            ui.terminate()
