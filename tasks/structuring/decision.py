"""The decision: which structure to issue, what it gives on each trigger, and its term sheet."""

from collections.abc import Mapping
from typing import get_args

import numpy as np
import pandas as pd

from ...engine.job import Job
from ...models.losses.facts import YearFacts
from ...models.losses.years import find_tag
from ...models.programme.capital import Diversification
from ...models.structuring import bootstrap as resampling
from ...models.structuring.bootstrap import FIGURES
from ...models.structuring.facts import PayoutFacts, TermSheetFacts
from ...models.structuring.rivals import Chosen
from ...models.structuring.scenarios import Scenarios
from ...models.structuring.search import appraise, ranking
from ...models.structuring.term_sheet import expected_loss_by, tranche_terms
from ...models.structuring.terms import Bootstrap, Trigger
from ...store.versions import Version
from .appraisal import AppraisalBasis, best_of, warn_if_over_recovering, warn_of_thin_tail
from .payout import if_fitted, index_parts, load_index
from .subject import subject_parts


def recommend(
    job: Job, basis: AppraisalBasis, searches: Mapping[str, Version], diversification: Diversification | None
) -> None:
    """The least ceded margin among each search's best and issuing nothing."""
    winners = {name: best_of(search) for name, search in searches.items()}
    appraisal = basis.appraisal(Scenarios.of(0.0, 1.0, 0.0, 0.0))
    rows = {"none": appraisal.table()} | {
        name: row for name, row in winners.items() if len(row) and row["capacity"].iloc[0]
    }
    options = pd.concat(
        [row[[*FIGURES, "feasible"]].assign(option=name) for name, row in rows.items()], ignore_index=True
    )
    warn_of_thin_tail(job, appraisal.subject, appraisal.criteria)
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
    basis: AppraisalBasis,
    factors: Version[PayoutFacts | None],
    market: Version[YearFacts],
    terms: Bootstrap | None,
    seed: int,
    chosen: Version | None,
) -> None:
    """The structure that the factors were fitted to, appraised again on each trigger's own recoveries.

    `chosen` is the bootstrap of the search that chose it.
    """
    if not (index := if_fitted(factors)):
        return
    structure, rows = Scenarios.from_table(index.read("structure")), []
    choices = chosen.read("chosen") if chosen else None
    again = None if choices is None else Chosen(Scenarios.from_table(choices), choices["draw"].to_numpy())
    for trigger in get_args(Trigger):
        subject, criteria = basis.on(trigger, index).load()
        row = appraise(subject, structure, criteria).iloc[0][[*FIGURES, "feasible"]].to_dict()
        if trigger == "indemnity" and index.facts.stated:
            warn_if_over_recovering(job, subject, structure, row["placement"])
            warn_of_thin_tail(job, subject, criteria)
        if terms:
            fitted = None if trigger == "indemnity" else load_index(basis.subject, market, index)
            draws = resampling.resample(subject, structure, criteria, seed, range(terms.resamples), again, fitted)
            row |= resampling.errors_of_choice(draws)[list(FIGURES)].add_suffix("_error").to_dict()
        errors = {f"{name}.standard_error": row.get(f"{name}_error") for name in FIGURES if not np.isnan(row[name])}
        job.report(f"{job.stage}.{trigger}", {name: row[name] for name in FIGURES} | errors)
        rows.append({"trigger": trigger, **row})
    job.write("triggers", pd.DataFrame(rows))


def term_sheet(
    job: Job,
    basis: AppraisalBasis,
    trigger: Trigger | None,
    peril: str | None,
    recommended: Version | None,
    factors: Version[PayoutFacts | None] | None,
    market: Version[YearFacts] | None,
) -> TermSheetFacts | None:
    source, index = recommended or factors, if_fitted(factors)
    if source is None or "structure" not in source.tables:
        return None
    structure = Scenarios.from_table(source.read("structure"))
    if not (issued := structure.amount[0] > 0).any():
        return None
    structure = Scenarios.of(*(part[:, issued] for part in vars(structure).values()))
    trigger = (trigger or "index") if index else "indemnity"
    subject, criteria = basis.on(trigger, index).load()
    fitted = load_index(basis.subject, market, index) if market and index and trigger != "indemnity" else None
    terms = tranche_terms(subject, structure, criteria, fitted, basis.subject.facts.chained)
    if not recommended and not (criteria.appetite and criteria.pricing):  # Otherwise another stage has checked it.
        warn_if_over_recovering(job, subject, structure)
    job.write("tranches", terms)
    for n, row in enumerate(terms.to_dict("records"), 1):
        job.report(
            f"{job.stage}.{n}", {name.replace("_error", ".standard_error"): value for name, value in row.items()}
        )
    on_market = trigger == "index" and index and market
    tags = list((market if on_market and market else basis.subject).facts.tags)
    if tag := find_tag(peril, tags) if peril else next((name for name in ("peril", "basin") if name in tags), None):
        parts = (
            index_parts(basis.subject, market, index)
            if on_market and market and index
            else subject_parts(basis.subject)
        )
        shares = expected_loss_by(subject, structure, parts, tag)
        job.write("perils", shares.rename(columns=lambda n: f"tranche_{n + 1}").rename_axis("value").reset_index())
    return TermSheetFacts(trigger=trigger, issued=np.flatnonzero(issued).tolist(), peril=tag)
