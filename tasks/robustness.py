"""How firm a search's answer is: under resampled years, under price shocks, and against other levels of risk."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..data.versions import Version
from ..models.structuring import bootstrap as resampling
from ..models.structuring import frontier as frontiers
from ..models.structuring.rivals import Rivals, outsiders, tranches_around
from ..models.structuring.scenarios import Scenarios
from ..models.structuring.search import Appraisal, ranking
from ..models.structuring.shocks import merge_shocks, price_shocks
from ..models.structuring.terms import Bootstrap, Shape, TrancheSearch
from .job import Chunk, Job
from .payout import load_index
from .searches import Judge

_DRAWS_PER_CHUNK = 25


def bootstrap(
    job: Job,
    search: Version,
    terms: Bootstrap,
    seed: int,
    sized: Version | None = None,
    market: Version | None = None,
    **judged: Any,
) -> None:
    """`sized` is the bootstrap of the capacity search, where that gives this search its capacity."""
    table = _in_shape(search)
    if table.empty or (contenders := ranking(table)[: terms.contenders]).empty:
        return
    rivals = _rivals(search, table, contenders, sized)
    work = partial(_resample, Judge(**judged), market, Scenarios.from_table(table.loc[contenders]), rivals, seed)
    draws = [
        range(start, min(start + _DRAWS_PER_CHUNK, terms.resamples))
        for start in range(0, terms.resamples, _DRAWS_PER_CHUNK)
    ]
    drawn = job.map(work, ((f"resamples {part.start + 1} to {part.stop}", part) for part in draws)).read("draws")
    summary = resampling.summarise(drawn).assign(scenario=contenders)
    job.write("contenders", summary)
    job.write("chosen", drawn[drawn["contender"] == resampling.CHOSEN].reset_index(drop=True))
    best, at = summary.iloc[0], f"{job.stage.removesuffix('.bootstrap')}.best"
    errors = resampling.errors_of_choice(drawn).rename(lambda name: name.removesuffix("_1"))
    job.report(at, {f"{name}.standard_error": e for name, e in errors.items() if f"{at}.{name}" in search.results})
    job.report(at, {name: best[name] for name in ("win_share", "feasible_share", "saving_share", "regret")})


def _rivals(search: Version, table: pd.DataFrame, contenders: pd.Index, sized: Version | None) -> Rivals:
    shape = Shape(**search.facts["shape"]) if search.facts["shape"] else None
    capacities = sized.read("chosen").set_index("draw")["capacity"].to_dict() if sized else None
    if "tranche" in search.facts:
        terms, best = TrancheSearch(**search.facts["tranche"]), Scenarios.from_table(table.loc[contenders[:1]])
        return Rivals(tranches_around(terms, best), shape, terms.expected_loss, capacities)
    others = outsiders(table, len(contenders))
    return Rivals(
        Scenarios.from_table(table.loc[contenders.append(others) if sized else others]), shape, None, capacities
    )


def _resample(
    judge: Judge, market: Version | None, scenarios: Scenarios, rivals: Rivals, seed: int, chunk: Chunk, draws: range
) -> None:
    book, criteria = judge.load()
    index = load_index(judge.book, market, judge.index) if market and judge.index else None
    chunk.write("draws", resampling.resample(book, scenarios, criteria, seed, draws, rivals, index))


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
    return table.loc[np.flatnonzero(table["in_shape"] & table["most_placed"].notna())]
