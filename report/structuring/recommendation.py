"""Which structure to issue, in plain words, and the options beside it."""

import pandas as pd

from ...models.structuring.facts import SearchFacts
from ...models.wording import percent
from ..page.blocks import Block, Column, Columns, Decision, Table
from ..page.findings import Findings
from ..programme.tower import tower
from .searches import SEARCH_NAMES, describe_structure

_RECOMMENDED = "structuring.recommended"


def decision(found: Findings) -> Decision | None:
    bond = found.study.structuring
    if not bond or not bond.searches:
        return None
    search = found.results.get(f"{_RECOMMENDED}.search")
    if search is None:
        reasons = [found.facts(f"structuring.{name}", SearchFacts).infeasible for name in bond.searches]
        return Decision("No structure that was searched is feasible.", [reason for reason in reasons if reason])
    at = _RECOMMENDED if search == "none" else f"structuring.{search}.best"
    placement, today = found.results[f"{_RECOMMENDED}.placement"], found.results["structuring.central.placement"]
    move = ""
    if bond.adjust and abs(placement - today) >= 5e-4:
        move = (
            f", and {'cut' if placement < today else 'raise'} the '{bond.adjust}' cover from {percent(today, 1)} to "
            f"{percent(placement, 1)}"
        )
    issue = "Do not issue a bond" if search == "none" else f"Issue {describe_structure(found, search)}"
    if search == "none":
        figures = found.figures(at, ("ceded_margin", "Ceded margin a year"))
    else:
        figures = found.figures(at, "capacity", ("premium", "Premium a year"))
        figures += found.figures(at, "expected_loss", "efficiency")
    figures += found.figures(at, ("saving", "Margin saved a year"), ("capital_change", "Change in capital", "change"))
    return Decision(f"{issue}{move}.", _reasons(found, search, at), figures, [*_options(found), *tower(found)])


def _reasons(found: Findings, search: str, at: str) -> list[str]:
    bond, results = found.study.structuring, found.results
    assert bond is not None
    limits = " and ".join(
        f"the {limit.return_period:g}-year net cost "
        + (f"within {found.money(limit.net_cost)}" if limit.net_cost else "no higher than today's")
        for limit in bond.appetite
    )
    saving, change = results[f"{at}.saving"], results.get(f"{at}.capital_change", 0.0)
    margin = (
        f"{found.text(f'{at}.ceded_margin')} of margin a year, against "
        f"{found.text('structuring.central.ceded_margin')} today"
    )
    if search == "none":
        reasons = [f"No bond that was searched keeps {limits} for less. The programme alone cedes {margin}."]
    else:
        # With no trigger named, the searches are on the cedant's own loss and the term sheet on the index.
        this = "On an indemnity trigger, this" if bond.payout_factors and not bond.trigger else "This"
        reasons = [
            f"{this} keeps {limits}, and cedes {margin}."
            + " Today's programme is cheaper, but misses that." * (saving < 0)
        ]
    drawn = f"structuring.{search}.bootstrap"
    # Of this structure as it would be issued, and not of whichever one other years would choose.
    unsure = found.table(drawn, "contenders")["capital_change_error"].iloc[0] if found.has(drawn, "contenders") else 0
    if 0 < abs(change) < unsure:
        reasons[0] += " Capital moves by less than its sampling error."
    elif abs(change) > 1e-6 * abs(results.get("structuring.central.capital", 0.0)):
        reasons[0] += f" Capital {'rises' if change > 0 else 'falls'} by {found.money(abs(change))}"
        reasons[0] += ", which the committee should weigh against the saving." if change > 0 and saving > 0 else "."
    if f"{at}.win_share" in results and bond.bootstrap:
        reasons.append(
            f"On {bond.bootstrap.resamples:,} resamples of the years it stays the best of its search in "
            f"{percent(results[f'{at}.win_share'], 0)} and saves margin in {percent(results[f'{at}.saving_share'], 0)}."
            + (
                f" On average it trails the resample's best by {found.text(f'{at}.regret')}."
                if results.get(f"{at}.regret")
                else ""
            )
            + " The errors shown count the chance that other years would choose another structure."
        )
    return reasons


def _options(found: Findings) -> list[Block]:
    options, results = found.table("structuring.recommend", "options"), found.results
    # Issuing nothing is worth a row of its own only where it differs from today.
    same = (options["option"] == "none") & (
        (options["placement"] - results["structuring.central.placement"]).abs() < 5e-4
    )
    options = options[~same | (options["option"] == results[f"{_RECOMMENDED}.search"])].reset_index(drop=True)
    chosen = options["option"].tolist().index(results[f"{_RECOMMENDED}.search"])
    for name in ("placement", "ceded_margin", "saving", "capital_change"):
        options[f"{name}_error"] = [
            results.get(f"structuring.{option}.best.{name}.standard_error") for option in options["option"]
        ]
    options["structure"] = [
        describe_structure(found, row.option, currency=False)
        if row.option != "none"
        else "–"
        if row.feasible
        else "Misses the appetite"
        for row in options.itertuples()
    ]
    options["option"] = options["option"].map(SEARCH_NAMES | {"none": "No bond"})
    today = {
        "option": "Today",
        "structure": "–",
        **{n: results[f"structuring.central.{n}"] for n in ("placement", "ceded_margin")},
    }
    bond = found.study.structuring
    columns: Columns = [
        "option",
        "structure",
        *([Column("placement", f"'{bond.adjust}' placed", "share")] if bond and bond.adjust else []),
        "ceded_margin",
        "saving",
        Column("capital_change", "Capital", "change"),
        Column("diversified_capital_change", "Diversified capital", "change"),
    ]
    rows = pd.concat([pd.DataFrame([today]), options], ignore_index=True)
    note = "Each search's best, at the least placement that meets the appetite."
    return [Table("The options", rows, columns, note, marked=chosen + 1, headline=True)]
