"""How firm a search's answer is: under resampled years, under price shocks, and against other levels of risk."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..data.versions import Version
from ..models.structuring import bootstrap as resampling
from ..models.structuring import frontier as frontiers
from ..models.structuring.scenarios import Scenarios
from ..models.structuring.search import Appraisal, ranking
from ..models.structuring.shocks import merge_shocks, price_shocks
from ..models.structuring.terms import Bootstrap
from .job import Chunk, Job
from .searches import Judge

_DRAWS_PER_CHUNK = 25


def bootstrap(job: Job, search: Version, terms: Bootstrap, seed: int, **judged: Any) -> None:
    table = _in_shape(search)
    if table.empty or (contenders := ranking(table)[: terms.contenders]).empty:
        return
    work = partial(_resample, Judge(**judged), Scenarios.from_table(table.loc[contenders]), seed)
    draws = [
        range(start, min(start + _DRAWS_PER_CHUNK, terms.resamples))
        for start in range(0, terms.resamples, _DRAWS_PER_CHUNK)
    ]
    drawn = job.map(work, ((f"resamples {part.start + 1} to {part.stop}", part) for part in draws)).read("draws")
    summary = resampling.summarise(drawn).assign(scenario=contenders)
    job.write("contenders", summary)
    best, at = summary.iloc[0], f"{job.stage.removesuffix('.bootstrap')}.best"
    measured = [name for name in resampling.FIGURES if f"{at}.{name}" in search.results]
    job.report(at, {f"{name}.standard_error": best[f"{name}_error"] for name in measured})
    job.report(at, {name: best[name] for name in ("win_share", "feasible_share", "saving_share", "regret")})


def _resample(judge: Judge, scenarios: Scenarios, seed: int, chunk: Chunk, draws: range) -> None:
    book, criteria = judge.load()
    chunk.write("draws", resampling.resample(book, scenarios, criteria, seed, draws))


def shocks(job: Job, search: Version, **judged: Any) -> None:
    if (parts := _over_scenarios(job, search, Judge(**judged), price_shocks)) is not None:
        job.write("shocks", merge_shocks(parts))


def frontier(job: Job, search: Version, **judged: Any) -> None:
    if (parts := _over_scenarios(job, search, Judge(**judged), frontiers.frontier)) is not None:
        job.write("frontier", frontiers.undominated(parts))


Measure = Callable[[Appraisal, pd.Index], pd.DataFrame]


def _over_scenarios(job: Job, search: Version, judge: Judge, measure: Measure) -> pd.DataFrame | None:
    if (table := _in_shape(search)).empty:
        return None
    chunks = ((title, table.iloc[rows]) for title, rows in judge.split(len(table), effort=4))
    return job.map(partial(_measure, judge, measure), chunks).read("candidates")


def _measure(judge: Judge, measure: Measure, chunk: Chunk, table: pd.DataFrame) -> None:
    chunk.write("candidates", measure(judge.appraisal(Scenarios.from_table(table)), table.index))


def _in_shape(search: Version) -> pd.DataFrame:
    if "scenarios" not in search.tables:
        return pd.DataFrame()
    table = search.read("scenarios")
    return table.loc[np.flatnonzero(table["in_shape"])]
