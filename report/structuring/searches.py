"""The capacity scenarios, the tranche comparison and the stacks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...models.structuring.facts import SearchFacts
from ...models.structuring.search import ranking
from ...models.wording import counted
from ..page import charts
from ..page.blocks import Block, Chart, Column, Columns, Section, Table, spell
from ..page.findings import Findings
from . import robustness

SEARCH_NAMES = {"capacity": "Given classes", "tranche": "One tranche", "stack": "Stacked tranches"}
_TITLES = {"capacity": "Capacity", "tranche": "Tranche", "stack": "Stacked tranches"}
_DRAWN, _LISTED = 2500, 5000


def sections(found: Findings) -> Iterator[Section]:
    for search, title in _TITLES.items():
        if found.has(at := f"structuring.{search}", "scenarios"):
            table = found.table(at, "scenarios")
            drawn = {"capacity": _capacity, "tranche": _tranche, "stack": _stack}[search](found, table)
            blocks = [
                *_summary(found, search, table),
                *drawn,
                _listing(found, search, table),
                *robustness.blocks(found, search),
            ]
            yield Section(title, blocks)


def describe_structure(found: Findings, search: str, currency: bool = True, row: pd.Series | None = None) -> str:
    """`EUR 150.0m on 313.2m xs 800.0m`, for the search's best unless a row is given."""
    row = found.table(f"structuring.{search}", "best").iloc[0] if row is None else row
    names, parts = found.facts(f"structuring.{search}", SearchFacts).classes, list[str]()
    for n in range(1, sum(name.startswith("amount_") for name in row.index) + 1):
        if size := row[f"amount_{n}"]:
            layer = f"class {names[n - 1]}" if names else found.layer(row[f"attachment_{n}"], row[f"limit_{n}"])
            parts.append(f"{spell(size, 'amount', found.currency * (currency and not parts))} on {layer}")
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "no bond"


def _summary(found: Findings, search: str, table: pd.DataFrame) -> list[Block]:
    at, bond = f"structuring.{search}", found.study.structuring
    assert bond is not None
    text = (
        f"Of {counted(len(table), 'scenario')}, {int(table['feasible'].sum()):,} "
        f"{'is' if table['feasible'].sum() == 1 else 'are'} feasible."
    )
    if over := int(table["over_recovers"].sum()):
        text += f" {over:,} {'is' if over == 1 else 'are'} set aside, because more than a loss would be recovered."
    if f"{at}.best.capacity" not in found.results:
        return [f"{text} {found.facts(at, SearchFacts).infeasible}"]
    text += f" The least ceded margin comes with {describe_structure(found, search)}."
    if found.results.get(f"{at}.shape_cost"):
        free = describe_structure(found, search, row=found.table(at, "unshaped").iloc[0])
        text += f" Keeping to the bounds on its shape costs {found.text(f'{at}.shape_cost')} a year, against {free}."
    elif f"{at}.shape_cost" in found.results:
        text += " The bounds on its shape cost nothing."
    figures = found.figures(
        f"{at}.best",
        ("premium", "Premium a year"),
        ("efficiency", f"{bond.appetite[0].return_period:g}-year efficiency", "share"),
        "placement",
        "ceded_margin",
        ("saving", "Saving on today"),
        ("capital_change", "Change in capital", "change"),
    )
    return [text, figures]


def _margin_chart(found: Findings, table: pd.DataFrame, key: str, title: str, joined: bool = False) -> dict:
    today = found.results["structuring.central.ceded_margin"]
    x, y = charts.Scale.of(table[key], found.currency), charts.Scale.of([today, *table["ceded_margin"]], found.currency)
    order = ranking(table[table["in_shape"]])
    shown = table.loc[order[: _DRAWN // 5].union(table.index[:: -(-len(table) // _DRAWN)])]
    allowed, dense = shown["feasible"] & shown["in_shape"], len(shown) > 200
    traces = [charts.line("Today", x([table[key].min(), table[key].max()]), y([today, today]), charts.GREY, "dash")]
    for name, rows, colour in (("Ruled out", shown[~allowed], charts.GREY), ("Feasible", shown[allowed], charts.BLUE)):
        if rows["ceded_margin"].notna().any():
            traces.append(
                charts.points(
                    name, x(rows[key]), y(rows["ceded_margin"]), colour, 4 if dense else 7, 0.4 if dense else 0.9
                )
            )
    if joined:
        traces.insert(
            1, charts.line("", x(table[key]), y(table["ceded_margin"]), charts.PALE, showlegend=False, hoverinfo="skip")
        )
    traces += [
        charts.star("Best", table.at[best, key] / x.size, table.at[best, "ceded_margin"] / y.size) for best in order[:1]
    ]
    return charts.figure(traces, x.axis(title), y.axis("Ceded margin a year"))


def _capacity(found: Findings, table: pd.DataFrame) -> list[Block]:
    issued = table[table["capacity"] > 0]
    x = charts.Scale.of(table["capacity"], found.currency)
    by_size = issued.groupby("capacity")["efficiency"].agg(["min", "max"])
    traces = [
        charts.band(x(by_size.index), by_size["min"], by_size["max"], name="All splits"),
        charts.line("The most", x(by_size.index), by_size["max"]),
    ]
    traces += [
        charts.star("Best", table.at[n, "capacity"] / x.size, table.at[n, "efficiency"])
        for n in ranking(table)[:1]
        if n in issued.index
    ]
    return [
        Chart(
            "Ceded margin of each scenario",
            _margin_chart(found, table, "capacity", "Capacity"),
            "Each at its equivalent placement.",
        ),
        charts.chart(
            "Efficiency",
            traces,
            x.axis("Capacity"),
            charts.percent_axis("Efficiency"),
            "The fall in the appetite's net cost for each unit issued, at today's placement.",
        ),
    ]


def _tranche(found: Findings, table: pd.DataFrame) -> list[Block]:
    scale = charts.Scale.of(table["attachment_1"] + table["limit_1"], found.currency)
    best = table.index.isin(ranking(table[table["in_shape"]])[:1])
    layers = charts.bars(
        "Layer",
        scale(table["attachment_1"]),
        scale(table["limit_1"]),
        base=charts.numbers(scale(table["attachment_1"])),
    )
    layers["marker"]["color"] = np.where(
        best, charts.ORANGE, np.where(table["feasible"] & table["in_shape"], charts.BLUE, charts.GREY)
    ).tolist()
    return [
        Chart(
            "Ceded margin by attachment",
            _margin_chart(found, table, "attachment_1", "Attachment", joined=True),
            "Each at its equivalent placement.",
        ),
        charts.chart(
            "The layers compared",
            [layers],
            scale.axis("Attachment"),
            scale.axis("Layer", rangemode="tozero"),
            "All have the same expected loss, so a higher one is thinner.",
        ),
    ]


def _stack(found: Findings, table: pd.DataFrame) -> list[Block]:
    figure = _margin_chart(found, table, "attachment_1", "Attachment of the lowest tranche")
    return [Chart("Ceded margin of each stack", figure, "The best stacks, and an even sample of the others.")]


def _listing(found: Findings, search: str, table: pd.DataFrame) -> Table:
    order, at = ranking(table[table["in_shape"]]), f"structuring.{search}"
    if found.has(f"{at}.bootstrap", "contenders"):
        table = table.join(found.table(f"{at}.bootstrap", "contenders").set_index("scenario"))
    rows = table if search == "tranche" else table.loc[order.append(table.index.difference(order))[:_LISTED]]
    if search == "capacity":
        leading: Columns = [
            Column(f"amount_{n}", f"Class {name}") for n, name in enumerate(found.facts(at, SearchFacts).classes, 1)
        ]
    elif search == "tranche":
        leading = [Column("attachment_1", "Attachment"), Column("limit_1", "Limit")]
    else:
        rows = rows.head(500)
        rows = rows.assign(structure=[describe_structure(found, search, False, row) for _, row in rows.iterrows()])
        leading = ["structure"]
    reason = np.select([rows["over_recovers"], ~rows["feasible"], ~rows["in_shape"]], [1, 2, 3])
    ruled_out = np.array([None, "Over-recovers", "Infeasible", "Out of shape"])[reason]
    bond = found.study.structuring
    columns: Columns = [
        *leading,
        "premium",
        "efficiency",
        *(["placement"] if bond and bond.adjust else []),
        "ceded_margin",
        Column("capital_change", "Capital", "change"),
        Column("win_share", "Wins", "share"),
        "ruled_out",
    ]
    note = (
        "Wins is the share of resamples in which it is the best. These errors hold each row's layers and amounts as "
        "they are. All scenarios share the same years, so their differences are surer than their errors suggest."
    )
    title = {"capacity": "Capacity scenarios", "tranche": "Tranches compared", "stack": "Best stacks"}[search]
    marked = rows.index.get_loc(order[0]) if len(order) else None
    most = 40 if search == "tranche" else 8
    return Table(
        title, rows.assign(ruled_out=ruled_out), columns, note * ("win_share" in rows), most, marked, headline=True
    )
