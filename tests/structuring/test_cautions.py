"""What a study's searches set aside, and what they warn of."""

import pandas as pd
import pytest

from perilflow.models.errors import InputError

STUDY = """
losses: {yelt: {file: own.csv}, years: 100, return_periods: [2]}
structuring:
  appetite: {return_period: 50, net_cost: 20m}
  bootstrap: false
  capacity:
    step: 40m
    classes:
      - {name: low, attachment: 10m, limit: 40m, max_capacity: 40m, expiring: {capacity: 40m, premium: 4m}}
      - {name: rival, attachment: 10m, limit: 40m, max_capacity: 40m, expiring: {capacity: 40m, premium: 4.2m}}
      - {name: high, attachment: 50m, limit: 40m, max_capacity: 40m, expiring: {capacity: 40m, premium: 2.6m}}
"""
OWN = pd.DataFrame({"year": range(5, 100, 14), "zone": "a", "loss": [50e6] * 5 + [90e6] * 2})
IN_PLACE = "programme=[{name: in_place, type: aggregate, attachment: 10m, limit: 40m, premium: 4m}]"


@pytest.fixture
def run(project):
    project.write("own.csv", OWN)
    project.write("study.yaml", STUDY)
    return lambda *overrides, only=None: project.compute(overrides=overrides, only=only)


def test_two_quotes_for_one_layer_are_not_both_taken(run):
    # By hand: 'low' and 'high' cede (4 − 2.8) + (2.6 − 0.8).
    done = run()
    assert done.results["structuring.recommended.ceded_margin"] == pytest.approx(3e6)
    assert done.results["structuring.capacity.over_recovering"] == 2 and "2 are set aside" in done.report.read_text()
    assert "2 years in the table reach the 50-year net cost, so what meets the appetite" in " ".join(done.warnings)


def test_a_bond_does_not_double_a_cover_and_a_reset_that_does_warns(run):
    beside = (IN_PLACE, "structuring.priority=1")
    done = run(*beside, only="structuring.capacity")
    assert [done.results[f"structuring.capacity.best.classes.{name}"] for name in ("low", "high")] == [0, 40e6]
    done = run(
        *beside, "structuring.reset={attachment: 10m, limit: 40m, expected_loss: 0.06}", only="structuring.reset"
    )
    assert "('in_place') together recover more than a loss" in " ".join(done.warnings)
    assert "7 years in the table reach the reset's attachment" in " ".join(done.warnings)


def test_samples_of_a_period_are_not_years(run, project):
    project.write("own.csv", OWN.merge(pd.DataFrame({"sample_id": range(1, 11)}), how="cross"))
    done = run("losses.yelt.samples=10", "losses.return_periods=[20]", only="losses.curves")
    assert done.results["losses.aal.standard_error"] == pytest.approx(
        OWN["loss"].reindex(range(100), fill_value=0).sem()
    )
    assert "Only 5 years in the table reach the 20-year loss" in " ".join(done.warnings)


def test_rates_in_the_place_of_amounts_and_shares_warn(run):
    slips = ("structuring.min_efficiency=50", "structuring.capacity.classes.0.expiring.premium=0.1")
    warnings = " ".join(run(*slips, only="structuring.capacity").warnings)
    assert "'min_efficiency' is read as 5000%" in warnings and "'premium' is an amount, not a rate" in warnings


@pytest.mark.parametrize(
    ("terms", "message"),
    [("by: zones", "Did you mean 'zone'"), ("by: zone, overrides: {b: 0.1}", "'payout_factors.overrides' names zones")],
)
def test_unknown_zones_are_refused_before_any_search(run, terms, message):
    with pytest.raises(InputError, match=message):
        run(f"structuring.payout_factors={{market: {{file: own.csv}}, {terms}}}", only="structuring.check")
