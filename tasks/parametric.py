"""A parametric bond's stages: the law of its index, then its price."""

from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

from ..data.versions import Version
from ..models.arrays import stream
from ..models.extremes import GEV, fit_gev
from ..models.losses.curves import Estimate, mean_of
from ..models.parametric.maxima import Maxima, calendar_maxima, diagnostics
from ..models.parametric.steps import StepBond, price_steps, simulate_steps, step_chances
from ..models.rates import Vasicek
from ..models.stationarity import dickey_fuller
from ..models.wording import counted
from .job import Chunk, Job

_RETURN_PERIODS = (2, 5, 10, 20, 50, 100, 200)
_PATHS_PER_CHUNK = 200_000


def calibrate(job: Job, record: Version) -> None:
    at, rows = job.stage.removesuffix(".calibrate"), record.read("rows")
    if record.facts["kind"] == "catalogue":
        maxima = calendar_maxima(rows["time"].dt.year, rows["magnitude"], *record.facts["whole_years"])
        if None in record.facts["whole_years"]:
            job.warnings.append(
                f"The catalogue is taken to cover all of {maxima.years[0]} to {maxima.years[-1]}. Set 'from' and 'to' "
                "to the period that was searched, so that part years are left out and quiet ones count."
            )
    else:
        maxima = Maxima(rows["year"].to_numpy(), rows["maximum"].to_numpy())
    fit = fit_gev(maxima.observed, maxima.censored, maxima.below)
    errors = np.sqrt(np.diag(fit.covariance)) if fit.covariance is not None else np.full(3, np.nan)
    estimates = {name: Estimate(value, error) for (name, value), error in zip(fit.law, errors, strict=True)}
    counts = {"observations": fit.observations, "censored": maxima.censored, "log_likelihood": fit.log_likelihood}
    job.report(f"{at}.gev", estimates | counts)
    _save_law(job, fit.law, fit.return_level_error(_RETURN_PERIODS))
    job.write("maxima", pd.DataFrame({"year": maxima.years, "maximum": maxima.values}))
    for name, table in diagnostics(fit, maxima).items():
        job.write(name, table)
    if fit.covariance is not None:
        job.write("covariance", pd.DataFrame(fit.covariance, columns=list(estimates)).assign(parameter=list(estimates)))
    if maxima.censored:
        job.warnings.append(f"{counted(maxima.censored, 'year')} had no event, and count as below {maxima.below:g}.")
    if fit.on_bound or fit.covariance is None or fit.law.shape < -0.5:
        job.warnings.append(
            f"The fitted shape, {fit.law.shape:.3f}, is {'on its bound' if fit.on_bound else 'irregular'}: the fit is "
            "fragile and its standard errors do not hold. Use a longer record, or give 'gev' parameters."
        )
    if test := dickey_fuller(maxima.observed):
        job.report(f"{at}.gev.adf", {"statistic": test.statistic, "p_value": test.p_value})
        if not test.stationary:
            job.warnings.append(
                f"The Dickey–Fuller test cannot confirm that the maxima are stationary (p = {test.p_value:.2f}), "
                "which the fit assumes."
            )


def given(job: Job, law: GEV) -> None:
    job.report(f"{job.stage.removesuffix('.calibrate')}.gev", law.model_dump())
    _save_law(job, law, np.full(len(_RETURN_PERIODS), np.nan))


def _save_law(job: Job, law: GEV, errors: np.ndarray) -> None:
    levels = law.return_level(_RETURN_PERIODS)
    job.facts["law"] = law.model_dump()
    estimates = {
        str(t): Estimate(level, error) for t, level, error in zip(_RETURN_PERIODS, levels, errors, strict=True)
    }
    job.report(f"{job.stage.removesuffix('.calibrate')}.gev.return_level", estimates)
    bounds = {"lower": levels - 1.96 * errors, "upper": levels + 1.96 * errors}
    job.write("return_levels", pd.DataFrame({"return_period": _RETURN_PERIODS, "level": levels, **bounds}))


def price(job: Job, bond: StepBond, paths: int, seed: int, index: Version, rates: Version) -> None:
    at, law, model = job.stage.removesuffix(".price"), GEV(**index.facts["law"]), Vasicek(**rates.facts["model"])
    exact = price_steps(bond, law, model)
    sizes = [(start, min(_PATHS_PER_CHUNK, paths - start)) for start in range(0, paths, _PATHS_PER_CHUNK)]
    work = partial(_simulate, bond, law, model, seed, job.stage)
    drawn = job.map(work, ((f"paths {start + 1:,} to {start + size:,}", size) for start, size in sizes))
    values = drawn.read("paths", columns=["present_value"])["present_value"].to_numpy()
    job.report(at, {"price": exact.price, "simulated_price": mean_of(values)})
    job.report(f"{at}.annual", asdict(exact.annual))
    job.report(f"{at}.term", asdict(exact.term))
    if exact.annual.attachment_probability in (0, 1):
        never = "never" if exact.annual.attachment_probability == 0 else "always"
        job.warnings.append(f"Under its law the index {never} passes the first step. Check the steps' unit.")
    flows = {"remaining": exact.remaining, "cash_flow": exact.cash_flows, "discount": exact.discount}
    job.write("cash_flows", pd.DataFrame({"year": np.arange(1, bond.years + 1), **flows}))
    steps = pd.DataFrame([step.model_dump() for step in bond.steps])
    job.write("steps", steps.assign(chance=step_chances(bond, law)[1:], exceedance=law.exceedance(steps["above"])))
    counts, edges = np.histogram(values, bins=60)
    job.write("outcomes", pd.DataFrame({"present_value": (edges[1:] + edges[:-1]) / 2, "share": counts / paths}))


def _simulate(bond: StepBond, law: GEV, rates: Vasicek, seed: int, stage: str, chunk: Chunk, paths: int) -> None:
    values, lost = simulate_steps(bond, law, rates, paths, stream(seed, stage, chunk.number))
    chunk.write("paths", pd.DataFrame({"present_value": values, "principal_lost": lost}))
