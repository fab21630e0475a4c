"""The one-page term sheet, and the reset of an issued bond."""

from collections.abc import Iterator

import pandas as pd

from ...models.structuring.facts import SearchFacts, TermSheetFacts, TriggerFacts
from ...models.wording import percent, some
from ..page.blocks import Block, Column, Columns, Decision, Figure, Section, Table
from ..page.findings import Findings

_SHEET, _RESET = "structuring.term_sheet", "structuring.reset"
_TRIGGERS = {
    "indemnity": "It pays on the cedant's own loss.",
    "index": "It pays on the index: the market's loss in each zone times that zone's factor, added up.",
    "hybrid": "It pays the lesser of its layer of the index and its layer of the cedant's own loss.",
}


def decision(found: Findings) -> Decision | None:
    bond, at = found.study.structuring, "structuring.reset"
    if not bond or not bond.reset:
        return None
    return Decision(
        f"Reset the attachment from {found.money(bond.reset.attachment)} to {found.text(f'{at}.attachment')}.",
        [
            f"That takes the expected loss from {found.text(f'{at}.expected_loss_before', 'percent')} on the new "
            f"losses to {found.text(f'{at}.expected_loss', 'percent')}."
        ],
        found.figures(at, ("attachment", "New attachment"), ("exhaustion", "New exhaustion"), "expected_loss"),
    )


def sections(found: Findings) -> Iterator[Section]:
    if found.has(_SHEET, "tranches"):
        yield Section("Term sheet", _sheet(found), own_page=True)
    if _RESET in found.versions:
        yield Section("Reset", _reset(found))


def _sheet(found: Findings) -> list[Block]:
    bond, facts = found.study.structuring, found.facts(_SHEET, TermSheetFacts)
    tranches = found.table(_SHEET, "tranches")
    assert bond is not None
    by_class = found.results.get("structuring.recommended.search") == "capacity"
    names = [
        found.facts("structuring.capacity", SearchFacts).classes[n] if by_class else str(n + 1) for n in facts.issued
    ]
    scope = "; ".join(f"{tag} {some(values)}" for tag, values in bond.scope.items()) or "all losses"
    headline = [
        Figure("Size", found.money(tranches["size"].sum())),
        Figure("Trigger", facts.trigger.capitalize()),
        Figure("Basis", "Annual aggregate" if bond.basis == "aggregate" else "Per occurrence"),
    ]
    columns: Columns = [
        Column("name", "Tranche", "text"),
        "size",
        "attachment",
        "exhaustion",
        "attachment_probability",
        "exhaustion_probability",
        "expected_loss",
        "spread",
        "multiple",
    ]
    note = f"For one year, on {found.results['losses.years']:,} years of losses."
    if facts.trigger != (bond.trigger or "indemnity") and bond.searches:
        note += " These are on the index, and so differ from the searches' figures on the cedant's own loss."
    blocks: list[Block] = [f"{_TRIGGERS[facts.trigger]} Scope: {scope}.", headline]
    blocks.append(Table("Terms", tranches.assign(name=names), columns, note, headline=True))
    if facts.peril:
        by_tranche = [Column(f"tranche_{n}", f"Tranche {name}", "percent") for n, name in enumerate(names, 1)]
        perils = found.table(_SHEET, "perils").sort_values("tranche_1", ascending=False)
        tag = facts.peril.replace("_", " ")
        blocks.append(
            Table(f"Expected loss by {tag}", perils, [Column("value", tag.capitalize(), "text"), *by_tranche], most=12)
        )
    if facts.trigger != "indemnity":
        method = found.results["structuring.payout_factors.method"]
        blocks.append(_in_columns(found.table("structuring.payout_factors", "factors"), method))
    return blocks


def _in_columns(factors: pd.DataFrame, method: str, across: int = 5) -> Table:
    depth = -(-len(factors) // across)
    parts = [factors[["zone", method]].iloc[start : start + depth] for start in range(0, len(factors), depth)]
    rows = pd.concat(
        [part.set_axis([f"zone{n}", f"factor{n}"], axis=1).reset_index(drop=True) for n, part in enumerate(parts)],
        axis=1,
    )
    columns = [
        c
        for n in range(len(parts))
        for c in (Column(f"zone{n}", "Zone", "text"), Column(f"factor{n}", "Factor", "percent"))
    ]
    return Table("Payout factors", rows, columns, most=20)


def _reset(found: Findings) -> list[Block]:
    bond = found.study.structuring
    assert bond is not None and bond.reset is not None
    terms = bond.reset
    text = (
        f"The bond was issued at an expected loss of {percent(terms.expected_loss)}. It stands at "
        f"{found.layer(terms.attachment, terms.limit)}, "
        f"and the limit stays. {_TRIGGERS[found.facts(_RESET, TriggerFacts).trigger]}"
    )
    if terms.band:
        text += (
            f" Any attachment from {found.text(f'{_RESET}.lowest_attachment')} to "
            f"{found.text(f'{_RESET}.highest_attachment')} keeps it within its band."
        )
    figures = found.figures(
        _RESET,
        ("expected_loss_before", "Expected loss before the reset", "percent"),
        ("attachment", "New attachment"),
        ("exhaustion", "New exhaustion"),
        ("expected_loss", "Expected loss after"),
    )
    if not found.has(_RESET, "factors"):
        return [text, figures]
    columns: Columns = [
        "zone",
        Column("issued", "As it stands", "percent"),
        Column("reset", "After the reset", "percent"),
    ]
    return [text, figures, Table("Factors at the reset", found.table(_RESET, "factors"), columns)]
