"""The stages of a study, in order. This is the one place that declares them; `run` and `status` both read it."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from ..models.parametric.steps import StepBond
from ..models.spreads import Fitted
from ..models.structuring.terms import Criteria, FactorFit, Position
from ..study.loading import StudyFile
from ..study.schema import Losses, Rates, Steps, Study
from ..study.structuring import PayoutFactors, Structuring
from .stage import Setting, Stage


def plan(file: StudyFile) -> list[Stage]:
    study, stages = file.study, list[Stage]()
    if study.rates:
        stages += _rates(study.rates)
    for bond in study.parametric:
        stages += _parametric(bond, study)
    if study.spreads:
        stages += _input("spreads", "deals", source=Setting("spreads.deals", study.spreads.deals))
        stages += [_stage("spreads.calibrate", "spreads.calibrate", ["spreads.validate"], deals="spreads.ingest")]
    if study.losses:
        stages += _losses(study.losses, study)
        if study.programme or study.diversification:
            stages += _programme(study, study.losses)
        if study.structuring:
            stages += _structuring(study.structuring, study, study.losses)
    inputs = {key: source.file for stage in stages for key, source in stage.sources()}
    shown = {"study": Setting("", study.model_copy(update={"name": file.name})), "inputs": Setting("inputs", inputs)}
    return [*stages, Stage("report", "report.write", shown, {}, tuple(s.name for s in stages), gathers=True)]


def _stage(name: str, function: str, after: Sequence[str] = (), /, **arguments: Setting | str | None) -> Stage:
    """Each argument of the function is a setting, or the name of the stage whose version it takes."""
    settings = {key: value for key, value in arguments.items() if isinstance(value, Setting)}
    needs = {key: value for key, value in arguments.items() if isinstance(value, str)}
    return Stage(name, function, settings, needs, tuple(after))


def _input(prefix: str, kind: str, **settings: Setting) -> list[Stage]:
    return [
        _stage(f"{prefix}.ingest", f"ingestion.{kind}", **settings),
        _stage(f"{prefix}.validate", "validation.validate", table=f"{prefix}.ingest"),
    ]


def _part(key: str, whole: BaseModel, kind: type[BaseModel]) -> Setting:
    """Just those of a section's keys that one model's terms declare."""
    return Setting(key, kind(**{name: getattr(whole, name) for name in kind.model_fields}))


def _fits(*priced: Any) -> str | None:
    return "spreads.calibrate" if any(isinstance(getattr(terms, "spread", None), Fitted) for terms in priced) else None


def _rates(rates: Rates) -> Iterator[Stage]:
    if rates.history:
        yield from _input("rates", "rates", source=Setting("rates.history", rates.history))
        per_year = Setting("rates.history.per_year", rates.history.per_year)
        yield _stage(
            "rates.calibrate", "rates.calibrate", ["rates.validate"], history="rates.ingest", per_year=per_year
        )
    else:
        yield _stage("rates.calibrate", "rates.given", model=Setting("rates.parameters", rates.parameters))


def _parametric(bond: Steps, study: Study) -> Iterator[Stage]:
    at, index = f"parametric.{bond.name}", bond.index
    if index.gev:
        yield _stage(f"{at}.calibrate", "parametric.given", law=Setting(f"{at}.index.gev", index.gev))
    else:
        kind = "catalogue" if index.catalogue else "annual_maxima"
        yield from _input(at, kind, source=Setting(f"{at}.index.{kind}", getattr(index, kind)))
        yield _stage(f"{at}.calibrate", "parametric.calibrate", [f"{at}.validate"], record=f"{at}.ingest")
    yield _stage(
        f"{at}.price",
        "parametric.price",
        bond=_part(at, bond, StepBond),
        paths=Setting(f"{at}.paths", bond.paths),
        seed=Setting("seed", study.seed),
        index=f"{at}.calibrate",
        rates="rates.calibrate",
    )


def _years_stage(losses: Losses, prefix: str = "losses") -> str:
    return f"{prefix}.simulate" if losses.elt else f"{prefix}.tabulate"


def _losses(losses: Losses, study: Study) -> Iterator[Stage]:
    years, periods = Setting("losses.years", losses.years), Setting("losses.return_periods", losses.periods)
    checked, name = ["losses.validate"], _years_stage(losses)
    if losses.elt:
        market = study.structuring and study.structuring.payout_factors
        coupled = Setting("structuring.payout_factors", bool(market))
        yield from _input("losses", "elt", sources=Setting("losses.elt", losses.elt))
        yield _stage(
            name,
            "years.simulate",
            checked,
            elt="losses.ingest",
            years=years,
            coupled=coupled,
            seed=Setting("seed", study.seed),
        )
        yield _stage("losses.analytic", "curves.analytic", checked, elt="losses.ingest", periods=periods)
    else:
        yield from _input("losses", "yelt", source=Setting("losses.yelt", losses.yelt), years=years)
        yield _stage(name, "years.tabulate", checked, table="losses.ingest")
    yield _stage("losses.curves", "curves.curves", losses=name, periods=periods)
    if losses.export:
        yield _stage("losses.export", "curves.export", losses=name, curves="losses.curves")


def _programme(study: Study, losses: Losses) -> Iterator[Stage]:
    yield _stage(
        "programme.apply",
        "programme.apply",
        covers=Setting("programme", study.programme),
        periods=Setting("losses.return_periods", losses.periods),
        diversification=Setting("diversification", study.diversification),
        losses=_years_stage(losses),
        fits=_fits(*study.programme),
    )


def _structuring(bond: Structuring, study: Study, losses: Losses) -> Iterator[Stage]:
    book, seed, factors = "structuring.prepare", Setting("seed", study.seed), bond.payout_factors
    programme = "programme.apply" if study.programme else None
    yield _stage(
        book,
        "book.prepare",
        position=_part("structuring", bond, Position),
        losses=_years_stage(losses),
        programme=programme,
    )
    if factors:
        yield from _market(factors, losses, seed)
    on_index = bond.trigger in ("index", "hybrid")
    if factors and on_index:
        yield from _payout_factors(bond, factors, losses)
    fitted = "structuring.payout_factors" if factors else None
    judged: dict[str, Any] = {"book": book, "criteria": _part("structuring", bond, Criteria), "fits": _fits(bond)}
    triggered = judged | (
        {"index": fitted, "trigger": Setting("structuring.trigger", bond.trigger)} if on_index else {}
    )
    bootstrap = Setting("structuring.bootstrap", bond.bootstrap)
    for search in bond.searches:
        name, terms = f"structuring.{search}", getattr(bond, search)
        sized = "structuring.capacity" if search != "capacity" and terms.capacity is None else None
        yield _stage(name, f"searches.{search}", search=Setting(name, terms), sized=sized, **triggered)
        if bond.bootstrap:
            yield _stage(
                f"{name}.bootstrap", "robustness.bootstrap", search=name, terms=bootstrap, seed=seed, **triggered
            )
        if bond.price_shocks and search != "stack":
            yield _stage(f"{name}.shocks", "robustness.shocks", search=name, **triggered)
        if bond.frontier and search != "stack":
            yield _stage(f"{name}.frontier", "robustness.frontier", search=name, **triggered)
    if bond.searches:
        others = Setting("diversification", study.diversification)
        winners = {search: f"structuring.{search}" for search in bond.searches}
        yield _stage("structuring.recommend", "decision.recommend", diversification=others, **winners, **triggered)
    if factors and not on_index:
        yield from _payout_factors(bond, factors, losses)
    market = _years_stage(losses, "structuring.market") if factors else None
    if factors and bond.appetite and (bond.searches or bond.multiple or bond.spread):
        yield _stage("structuring.triggers", "decision.triggers", index=fitted, terms=bootstrap, seed=seed, **judged)
    if bond.reset:
        index = {"index": fitted, "market": market} if bond.trigger != "indemnity" else {}
        trigger = Setting("structuring.trigger", bond.trigger)
        yield _stage(
            "structuring.reset",
            "reset.reset",
            book=book,
            terms=Setting("structuring.reset", bond.reset),
            trigger=trigger,
            **index,
        )
    if bond.searches or (factors and not bond.reset):
        yield _stage(
            "structuring.term_sheet",
            "decision.term_sheet",
            recommended="structuring.recommend" if bond.searches else None,
            trigger=Setting("structuring.trigger", bond.trigger),
            peril=Setting("structuring.peril", bond.peril),
            index=fitted,
            market=market,
            **judged,
        )


def _market(factors: PayoutFactors, losses: Losses, seed: Setting) -> Iterator[Stage]:
    at, key = "structuring.market", "structuring.payout_factors.market"
    name, checked, years = _years_stage(losses, at), [f"{at}.validate"], Setting("losses.years", losses.years)
    if losses.elt:
        yield from _input(at, "elt", sources=Setting(key, factors.market))
        yield _stage(
            name,
            "years.simulate_market",
            [*checked, "losses.validate"],
            elt=f"{at}.ingest",
            cedant="losses.ingest",
            years=years,
            seed=seed,
        )
    else:
        yield from _input(at, "yelt", source=Setting(key, factors.market[0]), years=years)
        yield _stage(name, "years.tabulate", checked, table=f"{at}.ingest")


def _payout_factors(bond: Structuring, factors: PayoutFactors, losses: Losses) -> Iterator[Stage]:
    at = "structuring.payout_factors"
    tables: dict[str, Any] = {"book": "structuring.prepare", "market": _years_stage(losses, "structuring.market")}
    layer: Setting | str
    if factors.limit:
        layer = Setting(at, factors.model_dump(include={"attachment", "limit", "capacity"}))
    elif bond.reset:
        layer = Setting("structuring.reset", bond.reset.model_dump(include={"attachment", "limit"}))
    else:
        layer = f"structuring.{next(name for name in ('tranche', 'stack', 'capacity') if name in bond.searches)}"
    yield _stage(
        at, "payout.fit", terms=_part(at, factors, FactorFit), by=Setting(f"{at}.by", factors.by), layer=layer, **tables
    )
    yield _stage(
        "structuring.basis_risk", "payout.basis_risk", index=at, basin=Setting(f"{at}.basin", factors.basin), **tables
    )
