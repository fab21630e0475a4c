"""What the benchmarks share: running the real command, timing, and the table of ratios."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

PERILFLOW = str(Path(sys.executable).with_name("perilflow"))


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    beside: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None


def faster(work: str, ours: float, peer: str, theirs: float, target: float | None) -> Row:
    goal = (f"{target:g}× faster", theirs / ours >= target) if target else ("", None)
    return Row(work, f"{ours:.2f} s", f"{peer}: {theirs:.2f} s", f"{theirs / ours:.1f}× faster", *goal)


def within(work: str, ours: float, peer: str, theirs: float, target: float) -> Row:
    return Row(
        work,
        f"{ours:.2f} s",
        f"{peer}: {theirs:.2f} s",
        f"{ours / theirs:.1f}×",
        f"at most {target:g}×",
        ours / theirs <= target,
    )


def memory(work: str, peak: float, target: float, beside: str = "") -> Row:
    return Row(work, f"{peak / 1e9:.2f} GB", beside, target=f"under {target:g} GB", met=peak < target * 1e9)


def best_of(work: Callable[[], Any], times: int = 3) -> tuple[float, Any]:
    """The least time of several, and the last answer."""
    seconds = []
    for _ in range(times):
        began = time.perf_counter()
        found = work()
        seconds.append(time.perf_counter() - began)
    return min(seconds), found


def command(folder: Path, *arguments: object) -> list[str]:
    os.environ["PREFECT_HOME"] = str(folder / "prefect")
    os.environ.pop("PREFECT_API_URL", None)
    return [PERILFLOW, *map(str, arguments)]


def answer(folder: Path, *arguments: object) -> bytes:
    return subprocess.run(command(folder, *arguments), cwd=folder, stdout=subprocess.PIPE, check=True).stdout


def run(folder: Path, study: str, *options: object) -> dict[str, Any]:
    return json.loads(answer(folder, "run", study, "--json", *options))


def stage_seconds(folder: Path, study: str, stage: str, *options: object, times: int = 3) -> float:
    """The least wall time of a stage in the real flow. The first of the runs also compiles its kernels."""
    return min(run(folder, study, "--stage", stage, *options)["stages"][stage]["seconds"] for _ in range(times))


def peak_memory(folder: Path, study: str, *options: object) -> tuple[float, float]:
    """The seconds of a whole run, and the peak resident bytes of its processes together."""
    began, peak = time.perf_counter(), 0
    process = psutil.Popen(command(folder, "run", study, "--json", *options), cwd=folder, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children(recursive=True))))
        except psutil.Error:
            continue
        time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"The run of {study} failed.")
    return time.perf_counter() - began, peak
