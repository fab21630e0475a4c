"""The opening: the decision in plain words, and its few figures."""

import pandas as pd

from ..models.wording import percent
from . import stop_loss, tariff
from .blocks import Block, Column, Decision, Figure, Table
from .earthquake import modelled_losses
from .findings import Findings
from .forecast import verdict
from .index import METHOD_NAMES
from .parametric import interval
from .searches import SEARCH_NAMES, describe_structure
from .tower import tower

_RECOMMENDED = "structuring.recommended"


def decide(found: Findings) -> Decision:
    """The furthest question that the study asks gives the headline, and the others a sentence each."""
    answers = [
        answer
        for question in (
            _structure,
            _reset,
            _index,
            stop_loss.decision,
            tariff.decision,
            _bonds,
            _programme,
            _losses,
            _earthquake,
            _spreads,
            _rates,
        )
        if (answer := question(found))
    ]
    first, *others = answers
    also = [answer.headline for answer in others if answer.paragraphs]
    return Decision(first.headline, first.paragraphs + also, first.figures, first.blocks)


def _structure(found: Findings) -> Decision | None:
    bond = found.study.structuring
    if not bond or not bond.searches:
        return None
    search = found.results.get(f"{_RECOMMENDED}.search")
    if search is None:
        reasons = [found.facts(f"structuring.{name}").get("infeasible") for name in bond.searches]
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
        figures = found.figures(at, ("ceded_margin", "Ceded margin a year", "amount"))
    else:
        figures = found.figures(at, ("capacity", "Capacity", "amount"), ("premium", "Premium a year", "amount"))
        figures += found.figures(
            at, ("expected_loss", "Expected loss", "percent"), ("efficiency", "Efficiency", "share")
        )
    figures += found.figures(
        at, ("saving", "Margin saved a year", "amount"), ("capital_change", "Change in capital", "change")
    )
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
    columns = [
        Column("option", "Option", "text"),
        Column("structure", "Structure", "text"),
        *([Column("placement", f"'{bond.adjust}' placed", "share")] if bond and bond.adjust else []),
        Column("ceded_margin", "Ceded margin"),
        Column("saving", "Saving"),
        Column("capital_change", "Capital", "change"),
        Column("diversified_capital_change", "Diversified capital", "change"),
    ]
    rows = pd.concat([pd.DataFrame([today]), options], ignore_index=True)
    note = "Each search's best, at the least placement that meets the appetite."
    return [Table("The options", rows, columns, note, marked=chosen + 1, headline=True)]


def _reset(found: Findings) -> Decision | None:
    bond, at = found.study.structuring, "structuring.reset"
    if not bond or not bond.reset:
        return None
    return Decision(
        f"Reset the attachment from {found.money(bond.reset.attachment)} to {found.text(f'{at}.attachment')}.",
        [
            f"That takes the expected loss from {found.text(f'{at}.expected_loss_before', 'percent')} on the new "
            f"losses to {found.text(f'{at}.expected_loss', 'percent')}."
        ],
        found.figures(
            at,
            ("attachment", "New attachment", "amount"),
            ("exhaustion", "New exhaustion", "amount"),
            ("expected_loss", "Expected loss", "percent"),
        ),
    )


def _index(found: Findings) -> Decision | None:
    at, risk = "structuring.payout_factors", "structuring.basis_risk"
    if not (method := found.results.get(f"{at}.method")):
        return None
    figures = found.figures(f"{at}.{method}", ("holdout_rms", "Basis risk, RMS", "percent"))
    savings = [f"structuring.triggers.{trigger}.saving" for trigger in ("index", "indemnity")]
    benefit = ""
    if savings[1] in found.results:
        benefit = " On it, no placement meets the appetite."
        if savings[0] in found.results:
            benefit = (
                f" The layer saves {found.text(savings[0])} on the index, against {found.text(savings[1])} on "
                "indemnity."
            )
            placed = [f"structuring.triggers.{trigger}.placement" for trigger in ("index", "indemnity")]
            if found.study.structuring and (cover := found.study.structuring.adjust):
                benefit += (
                    f" It needs the '{cover}' cover placed at {found.text(placed[0], 'share')}, against "
                    f"{found.text(placed[1], 'share')}."
                )
    return Decision(
        f"On an index trigger, use the {METHOD_NAMES[method].lower()} payout factors: basis risk is then "
        f"{figures[0].value} of the limit.{benefit}",
        [
            "That is its root mean square on years that no fit saw. When the cedant's layer is hit, the index pays "
            f"nothing in {found.text(f'{risk}.no_payout_probability', 'share')} of them."
        ],
        figures
        + found.figures(
            risk, ("mean", "Mean basis risk", "percent"), ("no_payout_probability", "No payout when hit", "share")
        ),
    )


def _bonds(found: Findings) -> Decision | None:
    if not (bonds := found.study.parametric):
        return None
    sentences, figures, verdicts = [], [], []
    for bond in bonds:
        at = f"parametric.{bond.name}"
        if (skill := found.results.get(f"{at}.lstm.skill")) is not None:
            verdicts.append(f"For '{bond.name}': " * (len(bonds) > 1) + verdict(found, f"{at}.lstm"))
        at += ".lstm" * bool(skill)
        of_par = percent(found.results[f"{at}.price"] / bond.principal)
        doubt = f" (95% interval {ends})" if (ends := interval(found, at, "price", "amount")) else ""
        sentences.append(
            f"The '{bond.name}' bond is worth {found.text(f'{at}.price')}{doubt}, or {of_par} of its principal."
        )
        first, whole = (found.text(f"{at}.{span}.expected_loss", "percent") for span in ("annual", "term"))
        loss = f"EL {first} in the first year" + f", {whole} in all" * (bond.years > 1)
        figures.append(Figure(f"Price of {bond.name}", found.text(f"{at}.price"), loss))
    basis = (
        "Prices are expected cash flows, discounted, with no loading for catastrophe risk unless the study sets one."
    )
    return Decision(sentences[0], [*[" ".join(sentences[1:])] * (len(bonds) > 1), *verdicts, basis], figures)


def _programme(found: Findings) -> Decision | None:
    if not found.study.programme or found.study.structuring:
        return None
    figures = found.figures(
        "programme",
        ("net_cost.mean", "Mean net cost", "amount"),
        ("ceded_margin", "Ceded margin a year", "amount"),
        ("capital", "Capital", "amount"),
        ("diversified_capital", "Diversified capital", "amount"),
    )
    capital = f", and leaves a need for {found.text('programme.capital')} of capital" * (
        "programme.capital" in found.results
    )
    headline = f"The programme cedes {found.text('programme.ceded_margin')} of margin a year{capital}."
    return Decision(headline, [], figures + found.figures("losses", ("aal", "Gross AAL", "amount")))


def _losses(found: Findings) -> Decision | None:
    if not found.study.losses:
        return None
    headline, figures = (
        f"The average annual loss is {found.text('losses.aal')}",
        found.figures("losses", ("aal", "AAL", "amount")),
    )
    for period in found.study.losses.periods[-2:]:
        figures += found.figures(
            "losses",
            *((f"{curve}.{period:.12g}", f"{period:g}-year {curve.upper()}", "amount") for curve in ("aep", "oep")),
        )
    for period in found.study.losses.periods[-1:]:
        key = f"losses.aep.{period:.12g}"
        if found.results[key]:
            headline += f", and one year in {period:g} costs {found.text(key)} or more"
        else:
            headline += f", and fewer than one year in {period:g} has any loss"
    return Decision(f"{headline}.", [], figures)


def _earthquake(found: Findings) -> Decision | None:
    if not (model := found.study.earthquake):
        return None
    period = model.return_periods[0]
    key, where = f"earthquake.pga_{period:.12g}.max", "at the most exposed site" if model.exposure else "on the map"
    hazard = f"{period:g}-year PGA reaches {found.results[key]:.2f} g {where}."
    figures = [*modelled_losses(found), Figure(f"Highest {period:g}-year PGA", f"{found.results[key]:.3f} g")]
    if not model.exposure:
        return Decision(f"The {hazard}", [], figures)
    return Decision(
        f"Earthquakes cost the policies {found.text('earthquake.aal.gross')} a year, and the {hazard}", [], figures
    )


def _spreads(found: Findings) -> Decision | None:
    if not (best := found.results.get("spreads.best")):
        return None
    figures = found.figures(
        f"spreads.{best}", ("holdout_rmse", "Out-of-sample error", "percent"), ("deals", "Tranches", "count")
    )
    return Decision(f"The '{best}' model predicts market spreads best, to within {figures[0].value}.", [], figures)


def _rates(found: Findings) -> Decision | None:
    if not found.study.rates:
        return None
    figures = found.figures(
        "rates", ("start", "Start", "percent"), ("level", "Level", "percent"), ("speed", "Speed a year", "number")
    )
    return Decision(f"The short rate reverts from {figures[0].value} toward {figures[1].value}.", [], figures)
