"""Suites for histories of rates and prices, and for curves."""

import numpy as np
import pandas as pd

from .checks import Check, Suite, between, highest, present, typed, unique

_KEEP = "Keep one, or choose among the rows with 'where'."


def rates(rows: pd.DataFrame) -> Suite:
    gap = rows["date"].diff().dt.days
    usual = 1 if len(rows) < 2 else gap.median()
    derived = rows.assign(gap=gap.fillna(0), size=rows["rate"].abs(), move=rows["rate"].diff().abs().fillna(0))
    step = max(0.02, 20 * derived["move"].quantile(0.9))
    checks = [
        typed("rate", "float64"),
        present("rate"),
        Check("ranges", "rates lie between −20% and 100%", between("rate", -0.2, 1),
              "as a decimal is outside −20% to 100%. Correct the value, or 'unit'."),
        Check("duplicates", "each date has one rate", unique("date"), f"has two different rates. {_KEEP}"),
        Check("gaps", "no long gap between dates", between("gap", None, max(10, 1.9 * usual)),
              "The rate history has unusually long gaps before {examples} ({count}). The fit takes each as one step.",
              shown="date", error=False),
        Check("magnitude", "the largest rate is between 0.1% and 30%", highest("size", 0.001, 0.3),
              "The largest rate in the history is {observed:.3%}. Check 'unit'.", error=False),
        Check("magnitude", "no rate jumps out of line", between("move", None, step),
              "The rate jumps far more than usual on {examples} ({count}). Check for a mistyped value.",
              shown="date", error=False),
    ]  # fmt: skip
    return Suite("rates", derived, checks)


def prices(rows: pd.DataFrame) -> Suite:
    gap = rows["date"].diff().dt.days.fillna(0)
    derived = rows.assign(gap=gap, move=np.log(rows["price"]).diff().abs().fillna(0))
    step = max(0.25, 10 * derived["move"].quantile(0.9))
    checks = [
        typed("price", "float64"),
        present("price"),
        Check("duplicates", "each date has one price", unique("date"), f"has two different prices. {_KEEP}"),
        Check("gaps", "no long gap between dates", between("gap", None, max(10, 1.9 * gap.median())),
              "The prices have unusually long gaps before {examples} ({count}).", "date", error=False),
        Check("ranges", "no price moves fivefold at once", between("move", None, 1.6),
              "is over five times the price before it, or under a fifth. Correct one of the two.", "price"),
        Check("magnitude", "no price jumps out of line", between("move", None, step),
              "The price jumps far more than usual on {examples} ({count}). Check for a mistyped value.",
              "date", error=False),
    ]  # fmt: skip
    return Suite("prices", derived, checks)


def curve(rows: pd.DataFrame) -> Suite:
    rate = "coupon" if "price" in rows else "yield"
    checks = [
        typed(rate, "float64"),
        present(rate),
        present("years"),
        Check("ranges", "maturities lie within 150 years", between("years", 1e-3, 150), "is not from 0 to 150 years."),
        Check("ranges", "rates lie between −20% and 100%", between(rate, -0.2, 1),
              "as a decimal is outside −20% to 100%. Correct the value, or 'unit'."),
        Check("duplicates", "each maturity has one quote", unique("years"), f"years has two quotes. {_KEEP}"),
        Check("magnitude", "the largest rate is between 0.1% and 30%", highest("size", 0.001, 0.3),
              "The largest rate of the curve is {observed:.3%}. Check 'unit'.", error=False),
    ]  # fmt: skip
    if "price" in rows:
        problem = "is not a clean price on 100. Correct it."
        checks += [present("price"), Check("ranges", "prices are on 100", between("price", 5, 300), problem)]
    return Suite("curve", rows.assign(size=rows[rate].abs()), checks)


def deals(rows: pd.DataFrame) -> Suite:
    derived = rows.assign(repeat=rows.duplicated().astype(int), multiple=rows["spread"] / rows["expected_loss"])
    checks = [
        typed("spread", "float64"),
        present("spread"),
        present("expected_loss"),
        Check("ranges", "expected losses are above 0", between("expected_loss", 1e-9, 1),
              "is not an expected loss above 0. Correct it, or leave it empty."),
        Check("duplicates", "no tranche is listed twice", between("repeat", 0, 0),
              "The deals repeat another row's every figure in {count}. Each counts in the fit.", error=False),
        Check("magnitude", "the largest spread is between 1% and 60%", highest("spread", 0.01, 0.6),
              "The largest spread among the deals is {observed:.3%}. Check 'unit'.", error=False),
        Check("magnitude", "multiples are below 100", between("multiple", None, 100),
              "The spread is over 100 times the expected loss in {count} (EL {examples}). Check them, as they pull "
              "the multiple curve.", "expected_loss", error=False),
        Check("magnitude", "spreads are at least 0.25%", between("spread", 0.0025, None),
              "The spread is under 0.25% in {count} ({examples} as a decimal). Check for decimals among percentages.",
              error=False),
    ]  # fmt: skip
    if "attachment_probability" in rows:
        derived["severity"] = (rows["expected_loss"] / rows["attachment_probability"]).fillna(1)
        problem = (
            "The attachment probability is over 20 times the expected loss in {count} ({examples}). Check for "
            "percentages among decimals."
        )
        severity = between("severity", 0.05, None)
        checks.append(
            Check("magnitude", "a loss takes 5% of a tranche", severity, problem, "attachment_probability", False)
        )
    return Suite("deals", derived, checks)


def ratios(rows: pd.DataFrame) -> Suite:
    checks = [
        typed("loss_ratio", "float64"),
        Check("ranges", "loss ratios lie between 0 and 2,000%", between("loss_ratio", 1e-6, 20),
              "as a decimal is not a loss ratio above 0 and up to 2,000%. Correct it, or 'unit'."),
        Check("duplicates", "each year has one ratio", unique("year"), f"is listed twice. {_KEEP}"),
        Check("gaps", "no year is missing", between("gap", None, 1), "The loss ratios skip years before {examples}.",
              "year", error=False),
        Check("magnitude", "the largest ratio is between 20% and 500%", highest("loss_ratio", 0.2, 5),
              "The largest loss ratio is {observed:.2%}. Check 'unit'.", error=False),
        Check("magnitude", "each ratio is within tenfold of the median", between("relative", 0.1, 10),
              "The loss ratio of {examples} is over ten times the median, or under a tenth. Check for percentages "
              "among decimals.", "year", error=False),
    ]  # fmt: skip
    relative = rows["loss_ratio"] / (rows["loss_ratio"].median() or 1)
    return Suite("ratios", rows.assign(gap=rows["year"].diff().fillna(0), relative=relative), checks)
