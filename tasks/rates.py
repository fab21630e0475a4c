"""The short rate's stages."""

import numpy as np
import pandas as pd

from ..data.versions import Version
from ..models.rates import Vasicek, fit_vasicek, mean_spacing
from ..models.stationarity import dickey_fuller
from .job import Job


def calibrate(job: Job, history: Version, per_year: float | None) -> None:
    rows = history.read("rows")
    rates, spacing = rows["rate"].to_numpy(), mean_spacing(rows["date"]) if len(rows) > 1 else 1.0
    fit = fit_vasicek(rates, 1 / per_year if per_year else spacing)
    given(job, fit.model)
    job.report("rates", {"observations": fit.observations, "per_year": 1 / fit.step})
    if per_year and abs(per_year * spacing - 1) > 0.05:
        job.warnings.append(
            f"per_year is {per_year:g}, but the dates give {1 / spacing:.0f} rates a year. The speed and the "
            "volatility follow per_year; remove it to follow the dates."
        )
    if test := dickey_fuller(rates):
        job.report("rates.adf", {"statistic": test.statistic, "p_value": test.p_value})
        if not test.stationary:
            job.warnings.append(
                f"The Dickey–Fuller test finds no mean reversion in this window (p = {test.p_value:.2f}), so the "
                "fitted speed and level are uncertain."
            )


def given(job: Job, model: Vasicek) -> None:
    job.facts["model"] = model.model_dump()
    job.report("rates", model.model_dump())
    years = np.arange(1, 31)
    prices = model.zero_coupon(years)
    job.write("curve", pd.DataFrame({"years": years, "zero_coupon": prices, "zero_rate": -np.log(prices) / years}))
