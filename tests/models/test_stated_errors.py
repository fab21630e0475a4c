"""Each kind of stated error, against a closed form or the figure's own deviation over seeds."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from perilflow.models.earthquake.markov import Chain, ChainSimulator
from perilflow.models.losses.curves import Estimate, ExceedanceCurve, mean_of, periods_reaching
from perilflow.models.losses.elt import EventLossTable
from perilflow.models.losses.years import YearLosses
from perilflow.models.programme.accounts import account_of, cover_figures
from perilflow.models.programme.covers import AggregateCover, OccurrenceCover
from perilflow.models.structuring import bootstrap
from perilflow.models.structuring.basis import BasisRisk
from perilflow.models.structuring.book import open_book
from perilflow.models.structuring.factors import fit_factors
from perilflow.models.structuring.rivals import Rivals, outsiders, tranches_around
from perilflow.models.structuring.scenarios import capacity_scenarios, tranche_scenarios
from perilflow.models.structuring.search import appraise, ranking
from perilflow.models.structuring.term_sheet import layer_figures
from perilflow.models.structuring.terms import CapacitySearch, Criteria, FactorFit, Position, TrancheSearch
from perilflow.models.structuring.zones import ZoneLosses
from perilflow.tasks.years import _chain_run

PRICES = {
    "multiple": {"model": "multiple", "scale": 3, "power": -0.1},
    "lane": {"model": "lane"},
    "line": {"model": "line", "intercept": 0.02, "slope": 4},
    "wang": {"model": "wang", "lambda": 0.45, "degrees": 5},
}


def assert_true_errors(runs, within):
    """`runs` are each seed's estimates, by name."""
    stated = {name: np.sqrt(np.mean([run[name].standard_error ** 2 for run in runs])) for name in runs[0]}
    assert stated == pytest.approx({name: np.std([run[name].value for run in runs]) for name in stated}, rel=within)


def annual_losses(seed, periods=4000, samples=1):
    rng = np.random.default_rng(seed)
    return np.repeat(rng.lognormal(0, 1, periods), samples) * rng.lognormal(0, 0.1, periods * samples)


def book_of(annual, covers=(), **position):
    table = pd.DataFrame({"year": np.arange(len(annual)) + 1, "loss": annual})
    return open_book(YearLosses.from_rows(table, len(annual)), covers, Position(**position))


def test_a_repriced_net_cost_by_hand():
    # For a share p of years with a loss, the mean net cost is 260p and the 100-year one 20 + 240p.
    gross = np.repeat([100.0, 0], [20, 980])
    cover = AggregateCover(name="c", attachment=20, limit=200, multiple={"scale": 3})
    account, error = account_of(cover, 0.8 * gross, 1000), np.sqrt(0.02 * 0.98 / 999)
    cost = ExceedanceCurve(gross - account.recovery + account.premium, prices=[account.price])
    found = [e.standard_error for e in (cost.mean(), cost.loss(100), cost.tvar(100), cost.capital())]
    assert found == pytest.approx(np.array([260, 240, 240, 20]) * error)


def test_a_wang_premium_by_the_delta_method():
    # The premium is 5·g(0.082) + 95·g(0.002), and g's slope follows from the two densities.
    cover = AggregateCover(name="c", attachment=0, limit=100, spread=PRICES["wang"])
    score = stats.norm.ppf([0.082, 0.002])
    slopes = np.array([5, 95]) * stats.t.pdf(score + 0.45, 5) / stats.norm.pdf(score)
    covariance = np.array([[0.082 * 0.918, 0.002 * 0.918], [0.002 * 0.918, 0.002 * 0.998]]) / 10_000
    found = cover_figures(account_of(cover, np.repeat([100.0, 5, 0], [20, 800, 9180]), 10_000))
    assert found["expected_premium"].standard_error == pytest.approx(np.sqrt(slopes @ covariance @ slopes), rel=0.01)


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("model", PRICES)
def test_a_repriced_programme(model, samples):
    cover = OccurrenceCover(name="c", attachment=5, limit=6, reinstatements=[1.0], placed=0.8, spread=PRICES[model])

    def figures(gross):
        account = account_of(cover, (gross - 5).clip(0, 12), len(gross))
        cost = ExceedanceCurve(gross + 0.8 * (account.premium - account.recovery), samples, [account.price])
        net = {"mean": cost.mean(), "aep": cost.loss(40), "tvar": cost.tvar(40), "capital": cost.capital()}
        return cover_figures(account, samples) | net

    assert_true_errors([figures(annual_losses(seed, 8000, samples)) for seed in range(100)], 0.25)


def test_a_wang_premium_on_a_layer_that_no_year_exhausts():
    cover = AggregateCover(name="c", attachment=0, limit=100, spread=PRICES["wang"])
    years = ((np.random.default_rng(seed).exponential(1, 5000) - 4).clip(0) for seed in range(300))
    assert_true_errors([cover_figures(account_of(cover, paid, 5000)) for paid in years], 0.2)


def test_samples_that_are_alike_tell_no_more_than_one():
    annual = np.random.default_rng(1).permutation(stats.lognorm(1).ppf((np.arange(4000) + 0.5) / 4000))
    once, often = ExceedanceCurve(annual), ExceedanceCurve(np.repeat(annual, 10), 10)
    for measure in (lambda c: c.mean(), lambda c: c.loss(50), lambda c: c.tvar(50), lambda c: c.capital()):
        assert measure(often).standard_error == pytest.approx(measure(once).standard_error, rel=0.1)
    assert periods_reaching(often.annual, 1000, 10) == 4 and np.isnan(often.tvar(4000).standard_error)


def test_the_years_of_a_chain_with_a_long_memory():
    chain = Chain(["a"], np.array([[False], [True]]), np.array([[90.0, 10], [10, 90]]), 1)
    elt = EventLossTable(pd.DataFrame({"event_id": [1], "rate": [2.0], "mean": [1.0], "source": ["a"]}))
    years = (ChainSimulator(elt, seed, chain).annual(8000)[0] for seed in range(80))
    assert_true_errors([{"aal": mean_of(annual, _chain_run(chain, 8000))} for annual in years], 0.2)


def test_a_draw_takes_runs_whole():
    times = bootstrap.times_drawn(103, 10, 1, 0)
    assert times.sum() == 103 and times.max() > 1 and not times[:100].reshape(10, 10).std(axis=1).any()


@pytest.mark.parametrize("search", ["tranche", "capacity"])
def test_what_a_search_solves(search):
    cover = AggregateCover(name="main", priority=2, attachment=8, limit=20, placed=0.7, multiple={"scale": 3})
    tranche = TrancheSearch(expected_loss=0.015, attachments={"from": 7, "to": 7, "step": 1})
    classes = CapacitySearch(step=0.25, classes=[{"name": "A", "attachment": 4, "limit": 8, "max_capacity": 8}])
    adjusted = search == "tranche"
    # With no cover to adjust, the best capacity is the least that meets the appetite, and smaller ones miss it.
    criteria = Criteria(appetite={"return_period": 100, "net_cost": None if adjusted else 8}, multiple={"scale": 1.5})
    names = ["limit_1", "placement", "ceded_margin", "saving"] if adjusted else ["capacity", "premium", "ceded_margin"]
    found, errors = [], []
    for seed in range(50):
        book = book_of(annual_losses(seed, 8000), [cover] * adjusted, priority=1, adjust="main" if adjusted else None)
        scenarios = tranche_scenarios(tranche, 0.4, book) if adjusted else capacity_scenarios(classes)
        table = appraise(book, scenarios, criteria)
        found.append(table.loc[ranking(table)[0], names])
        if seed < 5:
            best, others = (scenarios[rows.to_numpy()] for rows in (ranking(table)[:1], outsiders(table, 1)))
            rivals = Rivals(tranches_around(tranche, best), None, 0.015) if adjusted else Rivals(others)
            errors.append(bootstrap.errors_of_choice(bootstrap.resample(book, best, criteria, seed, range(20), rivals)))
    stated = np.sqrt((pd.DataFrame(errors)[names] ** 2).mean())
    # A placement rests on the gaps between a few ranked years, which a resample's ties make seem less sure.
    most = [1.8 if name in ("placement", "saving") else 1.35 for name in names]
    assert (stated / pd.DataFrame(found).astype(float).std()).between(0.65, most).all()


def test_figures_on_fitted_factors():
    runs, zones = [], ["a", "b"]
    for seed in range(60):
        rng = np.random.default_rng(seed)
        whole = np.repeat(rng.lognormal(2, 0.8, (2000, 2)), 2, axis=0)
        own = whole * np.repeat(rng.lognormal(-2.3, 0.3, (2000, 2)), 2, axis=0)
        cedant, market = (ZoneLosses(zones, sparse.csr_array(m), 4000, run=2) for m in (own, whole))
        fit, book, figures = fit_factors(cedant, market, 3, 3, FactorFit(holdout=0.8)), book_of(own.sum(axis=1)), {}
        for method, index in fit.indices.items():
            held_out = (losses.between(fit.fitting_years, 4000) for losses in (cedant, market))
            risk = BasisRisk(*held_out, index.factors, (3, 3), dict.fromkeys(zones, "all"), index)
            on_index = replace(book, run=2).on("index", market.subject(index.factors))
            figures |= {f"{method} {name}": e for name, e in layer_figures(on_index, 3, 3, index).items()}
            figures[f"{method} mean"] = Estimate(risk.overall()["mean"], risk.overall()["mean_error"])
            figures[f"{method} missed"] = risk.missed()
            figures[f"{method} rms"] = Estimate(*fit.errors.loc[method, ["holdout_rms", "holdout_rms_error"]])
        runs.append(figures)
    assert_true_errors(runs, 0.3)
