"""Fitting the spread models, and handing the fits to the terms that ask for them."""

from collections.abc import Sequence
from typing import TypeVar

import pandas as pd
from pydantic import TypeAdapter

from ..data.versions import Version
from ..models.deals import fit_spreads
from ..models.errors import InputError
from ..models.spreads import Fitted, SpreadChoice
from ..models.terms import Terms
from .job import Job

T = TypeVar("T", bound=Terms)


def calibrate(job: Job, deals: Version) -> None:
    fits = fit_spreads(deals.read("rows"))
    best, rows = min(fits, key=lambda name: fits[name].holdout_rmse), []
    for name, fit in fits.items():
        errors = {
            "deals": fit.deals,
            "rmse": fit.rmse,
            "holdout_rmse": fit.holdout_rmse,
            "holdout_mae": fit.holdout_mae,
        }
        job.report(f"spreads.{name}", fit.model.model_dump(exclude={"model"}) | errors)
        rows.append({"model": name, **errors})
    job.report("spreads", {"best": best})
    job.write("errors", pd.DataFrame(rows))
    job.facts["models"] = {name: fit.model.model_dump() for name, fit in fits.items()}


def check(job: Job, fits: Version, used: Sequence[str]) -> None:
    for name in used:
        _fitted(fits, name)


def with_fit(terms: T, fits: Version | None) -> T:
    """The terms, with a fitted spread replaced by the model that was fitted."""
    choice = getattr(terms, "spread", None)
    if not isinstance(choice, Fitted) or fits is None:
        return terms
    return terms.model_copy(update={"spread": TypeAdapter(SpreadChoice).validate_python(_fitted(fits, choice.use))})


def _fitted(fits: Version, use: str) -> object:
    name = fits.results["spreads.best"] if use == "best" else use
    if name not in fits.facts["models"]:
        raise InputError(f"Too few deals have an attachment probability to fit '{name}'. Use 'multiple' or 'line'.")
    return fits.facts["models"][name]
