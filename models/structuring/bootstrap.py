"""Is the winner luck? The best scenarios compete again on years drawn with replacement."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import stream
from .book import Book
from .replay import years_that_matter
from .scenarios import Scenarios
from .search import appraise, depth_needed, ranking
from .terms import Criteria

FIGURES = (
    "premium",
    "expected_recovery",
    "expected_loss",
    "efficiency",
    "placement",
    "ceded_margin",
    "saving",
    "capital",
    "capital_change",
)


def resample(book: Book, scenarios: Scenarios, criteria: Criteria, seed: int, draws: Iterable[int]) -> pd.DataFrame:
    """Each scenario's figures in each draw. The layers stay as they are; prices and placements are solved again."""
    depth = depth_needed(book.years, criteria)
    # A resample holds fewer of the worst years by chance, so keep eight standard deviations more of them.
    kept = years_that_matter(book, scenarios, depth + 8 * math.isqrt(depth) + 32)
    kept |= book.excess(scenarios.attachment.min()) > 0
    quiet_cost = float(book.cost[~kept].mean()) if not kept.all() else 0.0
    book, tables = book.take(np.flatnonzero(kept)), []
    for draw in draws:
        rng = stream(seed, "structuring.bootstrap", draw)
        count = rng.binomial(book.years, len(book.cost) / book.years)
        drawn = book.take(np.sort(rng.integers(len(book.cost), size=count)))
        mean_cost = (drawn.cost.sum() + quiet_cost * (book.years - count)) / book.years
        table = appraise(replace(drawn, mean_cost=mean_cost), scenarios, criteria)
        won = table.index.isin(ranking(table)[:1])
        tables.append(table[[*FIGURES, "feasible"]].assign(draw=draw, contender=table.index, won=won))
    return pd.concat(tables, ignore_index=True)


def summarise(draws: pd.DataFrame) -> pd.DataFrame:
    """By contender: how often it wins, is feasible and saves; its mean regret; and each figure's standard error."""
    best = draws["draw"].map(draws[draws["won"]].set_index("draw")["ceded_margin"])
    scored = draws.assign(regret=draws["ceded_margin"] - best, saves=draws["feasible"] & (draws["saving"] > 0))
    groups = scored.groupby("contender")
    shares = groups[["won", "feasible", "saves", "regret"]].mean()
    shares.columns = ["win_share", "feasible_share", "saving_share", "regret"]
    return shares.join(groups[list(FIGURES)].std().add_suffix("_error")).reset_index(drop=True)
