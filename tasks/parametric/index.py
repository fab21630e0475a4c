"""The law of a bond's index, and of its depth."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ...data.versions import Version
from ...models.errors import InputError
from ...models.extremes import GEV, fit_gev
from ...models.laws import Law, rank_depth_laws
from ...models.losses.curves import Estimate
from ...models.parametric.maxima import Maxima, catalogue_maxima, daily_maxima, diagnostics
from ...models.stationarity import dickey_fuller
from ...models.units import SPEEDS, STRONGEST_GUST, standard
from ...models.wording import counted, percent, some
from ..job import Job

_RETURN_PERIODS = (2, 5, 10, 20, 50, 100, 200)
_LARGEST_MAGNITUDE = 9.5


def calibrate(job: Job, record: Version, unit: str | None, plausible: float | None) -> None:
    at, (table, below) = job.stage.removesuffix(".calibrate"), _maxima(job, record)
    maxima = Maxima(table["year"].to_numpy(), table["maximum"].to_numpy(), below)
    fit = fit_gev(maxima.observed, maxima.censored, maxima.below)
    errors = np.sqrt(np.diag(fit.covariance)) if fit.covariance is not None else np.full(3, np.nan)
    estimates = {name: Estimate(value, error) for (name, value), error in zip(fit.law, errors, strict=True)}
    counts = {"observations": fit.observations, "censored": maxima.censored, "log_likelihood": fit.log_likelihood}
    job.report(f"{at}.gev", estimates | counts)
    given(job, fit.law, record.facts["extent"].get("unit", unit), plausible, fit.return_level_error(_RETURN_PERIODS))
    job.write("maxima", table)
    job.facts["below"] = below if maxima.censored else None
    for name, rows in diagnostics(fit, maxima).items():
        job.write(name, rows)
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


def _maxima(job: Job, record: Version) -> tuple[pd.DataFrame, float]:
    """The years that count, and the value under which one with no maximum stayed."""
    rows = record.read("rows")
    if record.facts["kind"] == "catalogue":
        table = catalogue_maxima(rows, *record.facts["whole_years"])
        if None in record.facts["whole_years"]:
            job.warnings.append(
                f"The catalogue is taken to cover all of {table['year'].min()} to {table['year'].max()}. Set 'from' "
                "and 'to' to the period that was searched, so that part years are left out and quiet ones count."
            )
        return table, float(rows["magnitude"].min())
    if record.facts["kind"] != "daily":
        return rows, 0.0
    table, least = daily_maxima(rows), record.facts["coverage"]
    job.write("coverage", table.assign(counts=(whole := table["coverage"] >= least - 1e-12)))
    if not whole.any():
        raise InputError(f"No year has {percent(least, 0)} of its days observed. Use a longer record.")
    if not whole.all():
        years = some(f"{row.year} (highest {row.maximum:.4g})" for row in table[~whole].itertuples())
        job.warnings.append(f"Left out the years with under {percent(least, 0)} of their days observed: {years}.")
    if table["stations"][whole].nunique() > 1:
        job.warnings.append("The number of stations changes over the years, and more of them find higher maxima.")
    return table[whole], float(rows["value"].min())


def given(job: Job, law: GEV, unit: str | None, plausible: float | None, errors: Any = np.nan) -> None:
    at, levels = job.stage.removesuffix(".calibrate") + ".gev", law.return_level(_RETURN_PERIODS)
    errors = np.broadcast_to(errors, levels.shape)
    job.facts |= {"law": law.model_dump(), "unit": unit}
    job.report(at, law.model_dump())
    job.report(f"{at}.return_level", dict(zip(map(str, _RETURN_PERIODS), map(Estimate, levels, errors), strict=True)))
    bounds = {"lower": levels - 1.96 * errors, "upper": levels + 1.96 * errors}
    job.write("return_levels", pd.DataFrame({"return_period": _RETURN_PERIODS, "level": levels, **bounds}))
    if plausible is None and unit:
        records = {"magnitude": _LARGEST_MAGNITUDE} | {name: STRONGEST_GUST / size for name, size in SPEEDS.items()}
        plausible = records.get(standard(unit))
    if plausible is not None and (chance := float(law.exceedance(plausible))) > 1e-4:
        job.warnings.append(
            f"The law passes {plausible:.4g}, the most that is physically plausible, once in {1 / chance:,.0f} years. "
            "Its tail is too heavy, which overstates the risk of the highest thresholds."
        )


def depth(job: Job, choice: Law | str, index: Version) -> None:
    at = job.stage
    if isinstance(law := choice, str):
        depths = index.read("maxima").dropna(subset="maximum")["depth"]
        if unknown := int(depths.isna().sum()):
            job.warnings.append(
                f"{counted(unknown, 'year')} had a largest event of no depth, which the fit leaves out."
            )
        fits = rank_depth_laws((depths := depths.dropna()).to_numpy())
        law = next(fit.law for fit in fits if choice in ("best", fit.law.law))
        job.write("ranking", pd.DataFrame([asdict(fit) | fit.law.model_dump(exclude={"mean", "sd"}) for fit in fits]))
        job.report(at, {"observations": len(depths)} | {f"{fit.law.law}.aic": fit.aic for fit in fits})
        for km in (km for km in (10, 33, 35) if (depths == km).sum() >= max(3, 0.15 * len(depths))):
            job.warnings.append(
                f"{percent((depths == km).mean(), 0)} of the depths are exactly {km} km, which catalogues write for a "
                "depth that is not known. The fit takes them as measured."
            )
    job.facts["law"] = law.model_dump()
    job.report(at, law.model_dump())
    if (above := 1 - float(law.exceedance(0))) > 0.005:
        job.warnings.append(f"The depth law puts {percent(above, 1)} of events above ground. They count as shallow.")
