"""The decision: which structure to issue, what it gives on each trigger, and its term sheet."""

from typing import Any, get_args

import numpy as np
import pandas as pd

from ..data.versions import Version
from ..models.losses.years import find_tag
from ..models.programme.capital import Diversification
from ..models.structuring import bootstrap as resampling
from ..models.structuring.rivals import Chosen
from ..models.structuring.scenarios import Scenarios
from ..models.structuring.search import appraise, ranking
from ..models.structuring.term_sheet import expected_loss_by, tranche_terms
from ..models.structuring.terms import Bootstrap, Trigger
from ..study.structuring import SEARCHES
from .book import subject_parts
from .job import Job
from .payout import index_parts, load_index
from .searches import FIGURES, Judge, best_of, warn_if_over_recovering, warn_of_thin_tail


def recommend(job: Job, diversification: Diversification | None, **arguments: Any) -> None:
    """The least ceded margin among each search's best and issuing nothing."""
    winners = {name: best_of(arguments.pop(name)) for name in SEARCHES if name in arguments}
    appraisal = Judge(**arguments).appraisal(Scenarios.of(0.0, 1.0, 0.0, 0.0))
    rows = {"none": appraisal.table()} | {
        name: row for name, row in winners.items() if len(row) and row["capacity"].iloc[0]
    }
    options = pd.concat(
        [row[[*FIGURES, "feasible"]].assign(option=name) for name, row in rows.items()], ignore_index=True
    )
    warn_of_thin_tail(job, appraisal.book, appraisal.criteria)
    central = appraisal.central_figures()
    if diversification:
        central["diversified_capital"] = float(diversification.combine(central["capital"]))
        options["diversified_capital_change"] = (
            diversification.combine(options["capital"]) - central["diversified_capital"]
        )
    job.write("options", options)
    job.report("structuring.central", central)
    if len(order := ranking(options)):
        chosen = options.loc[order[0]]
        job.report("structuring.recommended", {"search": chosen["option"], **chosen.drop(["option", "feasible"])})
        job.write("structure", rows[chosen["option"]])


def triggers(
    job: Job,
    index: Version,
    market: Version,
    terms: Bootstrap | None,
    seed: int,
    chosen: Version | None = None,
    **judged: Any,
) -> None:
    """The structure that the factors were fitted to, appraised again on each trigger's own recoveries.

    `chosen` is the bootstrap of the search that chose it.
    """
    if "structure" not in index.tables:
        return
    structure, rows = Scenarios.from_table(index.read("structure")), []
    choices = chosen.read("chosen") if chosen else None
    again = None if choices is None else Chosen(Scenarios.from_table(choices), choices["draw"].to_numpy())
    for trigger in get_args(Trigger):
        book, criteria = Judge(**judged, index=index, trigger=trigger).load()
        row = appraise(book, structure, criteria).iloc[0][[*FIGURES, "feasible"]].to_dict()
        if trigger == "indemnity" and index.facts["stated"]:
            warn_if_over_recovering(job, book, structure, row["placement"])
            warn_of_thin_tail(job, book, criteria)
        if terms:
            fitted = None if trigger == "indemnity" else load_index(judged["book"], market, index)
            draws = resampling.resample(book, structure, criteria, seed, range(terms.resamples), again, fitted)
            row |= resampling.errors_of_choice(draws)[list(FIGURES)].add_suffix("_error").to_dict()
        errors = {f"{name}.standard_error": row.get(f"{name}_error") for name in FIGURES if not np.isnan(row[name])}
        job.report(f"{job.stage}.{trigger}", {name: row[name] for name in FIGURES} | errors)
        rows.append({"trigger": trigger, **row})
    job.write("triggers", pd.DataFrame(rows))


def term_sheet(
    job: Job,
    trigger: Trigger | None,
    peril: str | None,
    recommended: Version | None = None,
    index: Version | None = None,
    market: Version | None = None,
    **judged: Any,
) -> None:
    source = recommended or index
    if source is None or "structure" not in source.tables:
        return
    structure = Scenarios.from_table(source.read("structure"))
    if not (issued := structure.amount[0] > 0).any():
        return
    structure = Scenarios.of(*(part[:, issued] for part in vars(structure).values()))
    index = index if index and "index" in index.tables else None
    trigger = (trigger or "index") if index else "indemnity"
    book, criteria = Judge(**judged, index=index, trigger=trigger).load()
    fitted = load_index(judged["book"], market, index) if market and index and trigger != "indemnity" else None
    terms = tranche_terms(book, structure, criteria, fitted)
    if not recommended and not (criteria.appetite and criteria.pricing):  # Otherwise another stage has checked it.
        warn_if_over_recovering(job, book, structure)
    job.write("tranches", terms)
    job.facts |= {"trigger": trigger, "columns": np.flatnonzero(issued).tolist()}
    for n, row in enumerate(terms.to_dict("records"), 1):
        job.report(
            f"{job.stage}.{n}", {name.replace("_error", ".standard_error"): value for name, value in row.items()}
        )
    on_market = trigger == "index" and index and market
    tags = list((market if on_market and market else judged["book"]).facts["tags"])
    if tag := find_tag(peril, tags) if peril else next((name for name in ("peril", "basin") if name in tags), None):
        parts = (
            index_parts(judged["book"], market, index)
            if on_market and market and index
            else subject_parts(judged["book"])
        )
        shares = expected_loss_by(book, structure, parts, tag)
        job.write("perils", shares.rename(columns=lambda n: f"tranche_{n + 1}").rename_axis("value").reset_index())
        job.facts["peril"] = tag
