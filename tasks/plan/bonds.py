"""The stages of the short rate and of parametric bonds."""

from collections.abc import Iterator
from typing import Any

from ...models.forecast.terms import Training
from ...models.parametric.boxes import BoxBond, BoxGrid
from ...models.parametric.first_event import FirstEventBond
from ...models.parametric.levels import LevelBond
from ...models.parametric.rounding import Rounding
from ...models.parametric.steps import StepBond
from ...models.parametric.threshold import ThresholdBond
from ...models.spreads import Priced
from ...study.parametric import AggregateThreshold, AnyBond, Boxes, Index, Levels, SequenceModel, Steps
from ...study.rates import Dynamics, Rates
from ...study.records import Features, Stations
from ...study.schema import Study
from ..stage import Setting, Stage
from .declaring import checked_input, part, stage

_TERMS = (StepBond, LevelBond, FirstEventBond, ThresholdBond, BoxBond)


def rate_stages(rates: Rates) -> Iterator[Stage]:
    name, dynamics = "rates.calibrate", part("rates", rates, Dynamics)
    checked, history = ["rates.validate"] * bool(rates.history), "rates.ingest" if rates.history else None
    fitted: dict[str, Any] = {"per_year": Setting("rates.history.per_year", rates.history and rates.history.per_year)}
    if rates.history:
        yield from checked_input("rates", "markets.rates", source=Setting("rates.history", rates.history))
    if rates.curve:
        yield from checked_input("rates.curve", "markets.curve", source=Setting("rates.curve", rates.curve))
        fitted |= {"quotes": "rates.curve.ingest", "volatility": Setting("rates.volatility", rates.volatility)}
        yield stage(
            name, "rates.from_curve", [*checked, "rates.curve.validate"], history=history, dynamics=dynamics, **fitted
        )
    elif history:
        yield stage(name, name, checked, history=history, dynamics=dynamics, **fitted)
    else:
        yield stage(name, "rates.given", parameters=Setting("rates.parameters", rates.parameters), dynamics=dynamics)


def bond_stages(bond: AnyBond, study: Study) -> Iterator[Stage]:
    def setting(key: str) -> Setting:
        return Setting(f"{at}.{key}", getattr(bond, key))

    at, seed, index = f"parametric.{bond.name}", Setting("seed", study.seed), getattr(bond, "index", None)
    record, checked = None, []
    parts: dict[str, Any] = {
        "bond": part(at, bond, next(kind for kind in _TERMS if isinstance(bond, kind))),
        "rates": "rates.calibrate" if bond.needs_rates else None,
    }
    if index:
        yield from _index_stages(at, index, bond)
        parts["index"] = f"{at}.calibrate"
    if isinstance(bond, Levels) and bond.depth:
        depth: dict[str, Any] = {"choice": setting("depth"), "resolution": setting("depth_resolution")}
        yield stage(f"{at}.depth", "parametric.index.depth", index=parts["index"], **depth)
        parts["depth"] = f"{at}.depth"
    if isinstance(bond, AggregateThreshold):
        parts |= {"intensity": setting("intensity"), "severity": setting("severity")}
        if bond.record:
            yield from checked_input(
                at,
                "parametric.ingestion.loss_record",
                source=setting("record"),
                currency=Setting("currency", study.currency),
            )
            record, checked = f"{at}.ingest", [f"{at}.validate"]
        sizes: dict[str, Any] = {"threshold": setting("threshold"), "severity": setting("severity"), "record": record}
        yield stage(f"{at}.check", "parametric.records.losses", checked, **sizes)
    if isinstance(bond, Boxes):
        parts["boxes"], record = (
            f"{at}.boxes",
            "earthquake.decluster" if study.earthquake and study.earthquake.catalogue else None,
        )
        common: dict[str, Any] = {"grid": part(at, bond, BoxGrid), "events": "earthquake.events"}
        if bond.design:
            common |= {"terms": setting("design"), "principal": setting("principal"), "seed": seed}
            yield stage(parts["boxes"], "parametric.boxes.design", losses="earthquake.losses", **common)
        else:
            yield stage(parts["boxes"], "parametric.boxes.given", boxes=setting("boxes"), **common)
    yield stage(f"{at}.price", "parametric.pricing.price", paths=setting("paths"), seed=seed, **parts)
    market = {"pricing": part(at, bond, Priced), "fits": "spreads.calibrate" if study.spreads else None}
    yield stage(f"{at}.analyse", "parametric.pricing.analyse", checked, record=record, **market | parts)
    if index and index.resamples and not index.gev:
        resamples = Setting(f"{at}.index.resamples", index.resamples)
        yield stage(f"{at}.bootstrap", "parametric.pricing.bootstrap", resamples=resamples, seed=seed, **parts)
    if isinstance(bond, Steps) and bond.lstm:
        yield from _forecast_stages(at, bond, bond.lstm, seed)


def _forecast_stages(bond_at: str, bond: Steps, model: SequenceModel, seed: Setting) -> Iterator[Stage]:
    at, daily = f"{bond_at}.lstm", bond.index.daily
    sources = {f"{at}.files.{n}": Setting(f"{at}.files.{n}", file) for n, file in enumerate(model.files)}
    if model.features and daily:
        shared = {name: getattr(daily, name) for name in Stations.model_fields}
        shared["columns"] = {name: title for name, title in daily.columns.items() if name != "value"}
        sources = {at: Setting(f"{at}.features", Features(**shared, features=model.features))} | sources
    for prefix, source in sources.items():
        yield from checked_input(prefix, "parametric.ingestion.features", source=source)
    checked, files = [f"{prefix}.validate" for prefix in (bond_at, *sources)], {p: f"{p}.ingest" for p in sources}
    yield stage(f"{at}.record", "forecast.record.assemble", checked, index=f"{bond_at}.ingest", **files)
    edges = Rounding(bond.index.resolution or 0).edges(bond.thresholds)
    common: dict[str, Any] = {"days": f"{at}.record", "thresholds": Setting(f"{bond_at}.steps", edges)}
    years, terms = Setting(f"{bond_at}.years", bond.years), part(at, model, Training)
    inception = Setting(f"{bond_at}.index.inception", bond.index.inception)
    yield stage(
        f"{at}.check", "forecast.record.check", days=f"{at}.record", terms=terms, years=years, inception=inception
    )
    yield stage(f"{at}.train", "forecast.training.train", terms=terms, years=years, seed=seed, **common)
    yield stage(f"{at}.test", "forecast.judging.test", trained=f"{at}.train", **common)
    priced: dict[str, Any] = {
        "bond": part(bond_at, bond, StepBond),
        "rates": "rates.calibrate",
        "gev": f"{bond_at}.price",
    }
    yield stage(f"{at}.price", "forecast.judging.price", tested=f"{at}.test", **priced)


def _index_stages(at: str, index: Index, bond: AnyBond) -> Iterator[Stage]:
    def setting(key: str) -> Setting:
        return Setting(f"{at}.index.{key}", getattr(index, key))

    unit = "magnitude" if index.catalogue or isinstance(bond, Levels) else index.unit
    limits = {
        "unit": Setting(f"{at}.index.unit", unit),
        "plausible": setting("plausible"),
        "resolution": setting("resolution"),
    }
    if index.gev:
        yield stage(f"{at}.calibrate", "parametric.index.given", law=setting("gev"), **limits)
        return
    depths, inception = Setting(f"{at}.depth", isinstance(getattr(bond, "depth", None), str)), setting("inception")
    if index.catalogue:
        yield from checked_input(
            at, "parametric.ingestion.catalogue_years", source=setting("catalogue"), depths=depths, inception=inception
        )
    elif index.daily:
        yield from checked_input(
            at, "parametric.ingestion.daily", source=setting("daily"), unit=setting("unit"), inception=inception
        )
    else:
        yield from checked_input(
            at, "parametric.ingestion.annual_maxima", source=setting("annual_maxima"), unit=setting("unit")
        )
    years = {"inception": inception, "zeros": setting("zeros"), "depths": depths}
    yield stage(f"{at}.check", "parametric.records.maxima", [f"{at}.validate"], record=f"{at}.ingest", **years)
    yield stage(f"{at}.calibrate", "parametric.index.calibrate", record=f"{at}.check", **limits)
