"""The stages of the short rate and of parametric bonds."""

from collections.abc import Iterator

from ...models.parametric.steps import StepBond
from ...study.schema import Rates, Steps, Study
from ..stage import Setting, Stage
from .declaring import checked_input, part, stage


def rate_stages(rates: Rates) -> Iterator[Stage]:
    if rates.history:
        yield from checked_input("rates", "rates", source=Setting("rates.history", rates.history))
        per_year = Setting("rates.history.per_year", rates.history.per_year)
        yield stage("rates.calibrate", "rates.calibrate", ["rates.validate"], history="rates.ingest", per_year=per_year)
    else:
        yield stage("rates.calibrate", "rates.given", model=Setting("rates.parameters", rates.parameters))


def bond_stages(bond: Steps, study: Study) -> Iterator[Stage]:
    at, index = f"parametric.{bond.name}", bond.index
    if index.gev:
        yield stage(f"{at}.calibrate", "parametric.given", law=Setting(f"{at}.index.gev", index.gev))
    else:
        kind = "catalogue" if index.catalogue else "annual_maxima"
        yield from checked_input(
            at,
            "catalogue_years" if index.catalogue else kind,
            source=Setting(f"{at}.index.{kind}", getattr(index, kind)),
        )
        yield stage(f"{at}.calibrate", "parametric.calibrate", [f"{at}.validate"], record=f"{at}.ingest")
    yield stage(
        f"{at}.price",
        "parametric.price",
        bond=part(at, bond, StepBond),
        paths=Setting(f"{at}.paths", bond.paths),
        seed=Setting("seed", study.seed),
        index=f"{at}.calibrate",
        rates="rates.calibrate",
    )
