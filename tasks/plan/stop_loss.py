"""The stages of the financial stop loss."""

from collections.abc import Iterator
from typing import Any

from ...models.stop_loss.terms import Treaty
from ...study.schema import Study
from ...study.stop_loss import CovarianceTerms, FinancialStopLoss, Scheme
from ..stage import Setting, Stage
from .declaring import checked_input, part, stage


def stop_loss_stages(terms: FinancialStopLoss, study: Study) -> Iterator[Stage]:
    at, home, inputs = "stop_loss", study.currency or "", list[tuple[str, str, dict[str, Any]]]()
    for name, series in (terms.covariance.series or {}).items():
        if name in terms.factors(home):
            kind, role = ("rates", "currency") if name in terms.currencies(home) else ("prices", "factor")
            source = Setting(f"{at}.covariance.series.{name}", series)
            inputs.append((f"series.{name}", kind, {"source": source, role: Setting(f"{at}.covariance.series", name)}))
    for name in terms.currencies(home):
        if curve := terms.economies[name].curve:
            today = Setting(f"{at}.valuation_date", terms.valuation_date.isoformat())
            source, currency = Setting(f"{at}.economies.{name}.curve", curve), Setting(f"{at}.economies", name)
            inputs.append((f"curve.{name}", "curve", {"source": source, "today": today, "currency": currency}))
    if history := terms.loss_ratio.history:
        inputs.append(("loss_ratio", "ratios", {"source": Setting(f"{at}.loss_ratio.history", history)}))
    for name, kind, settings in inputs:
        yield from checked_input(f"{at}.{name}", f"markets.{kind}", **settings)
    given = {name: economy.model_dump(exclude={"curve"}) for name, economy in terms.economies.items()}
    yield stage(
        f"{at}.calibrate",
        "stop_loss.calibration.calibrate",
        [f"{at}.{name}.validate" for name, _, _ in inputs],
        treaty=part(at, terms, Treaty),
        home=Setting("currency", home),
        economies=Setting(f"{at}.economies", given),
        claims=Setting(f"{at}.loss_ratio", terms.loss_ratio.model_dump(exclude={"history"})),
        terms=part(f"{at}.covariance", terms.covariance, CovarianceTerms),
        **{f"read {name}": f"{at}.{name}.ingest" for name, _, _ in inputs},
    )
    common: dict[str, Any] = {"calibrated": f"{at}.calibrate", "seed": Setting("seed", study.seed)}
    yield stage(
        f"{at}.check",
        "stop_loss.checks.check",
        calibrated=f"{at}.calibrate",
        steps=Setting(f"{at}.steps", terms.steps if terms.scheme == "euler" else None),
        scenarios=Setting(f"{at}.scenarios", terms.scenarios),
        economies=Setting(f"{at}.economies", list(terms.economies)),
        series=Setting(f"{at}.covariance.series", list(terms.covariance.series or ())),
    )
    yield stage(f"{at}.price", "stop_loss.pricing.price", [f"{at}.check"], scheme=part(at, terms, Scheme), **common)
    yield stage(
        f"{at}.sensitivities",
        "stop_loss.pricing.sensitivities",
        scenarios=Setting(f"{at}.scenarios", terms.scenarios),
        **common,
    )
    yield stage(f"{at}.convergence", "stop_loss.pricing.convergence", **common)
