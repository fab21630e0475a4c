"""`quote`."""

import json
from pathlib import Path

import pandas as pd

from ..data.exporting import export
from ..models.wording import amount, counted
from ..store.runs import open_run
from ..study.loading import source_at
from ..tasks.tariff.quoting import quote as quote_from
from .terminal import print_json, print_table, print_warnings, say

_SHOWN = 40
_AMOUNTS = ("value", "tariff_ground_up", "ground_up", "premium", "premium_error")
_ACCOUNTS = "accounts."


def quote(
    name: str,
    risks: Path,
    model: str,
    accounts: Path | None,
    settings: list[str],
    to: Path | None,
    store: Path,
    as_json: bool,
) -> None:
    run = open_run(name, store)
    theirs = [setting for setting in settings if accounts and setting.startswith(_ACCOUNTS)]
    policies = source_at(accounts, [setting.removeprefix(_ACCOUNTS) for setting in theirs]) if accounts else None
    found = quote_from(
        run, source_at(risks, [setting for setting in settings if setting not in theirs]), model, policies
    )
    tables = {"risks": found.risks} | ({} if found.policies is None else {"policies": found.policies})
    files = {title: to if title == "risks" else to.with_stem(f"{to.stem}_{title}") for title in tables} if to else {}
    for title, path in files.items():
        export([tables[title]], len(tables[title]), title, path)
    totals = {key: float(found.risks[key].sum()) for key in ("value", "ground_up", "premium")}
    if as_json:
        rows = {title: json.loads(t.to_json(orient="records", double_precision=15)) for title, t in tables.items()}
        print_json({"run": run.id, "model": model, "warnings": found.warnings, "total": totals, **rows})
        return
    for title, table in tables.items():
        say(f"Wrote {counted(len(table), 'row')} to {files[title]}.") if to else _print(table)
    money = {key: amount(value, run.record["study"]["currency"] or "") for key, value in totals.items()}
    print_warnings(found.warnings)
    say(
        f"The technical premium of {counted(len(found.risks), 'risk')} worth {money['value']} is {money['premium']} a "
        f"year, or {money['ground_up']} before terms.",
        "bold",
    )


def _print(table: pd.DataFrame) -> None:
    shown = table.filter(["portfolio", "site_id", "account", "sites", "pga_class", *_AMOUNTS, "priced_on"]).head(_SHOWN)
    numeric = [n for n, key in enumerate(shown) if key in _AMOUNTS]
    shown = shown.assign(**{key: shown[key].map("{:,.2f}".format) for key in shown if key in _AMOUNTS})
    print_table(list(shown), shown.itertuples(index=False), numeric)
    say(f"The first {_SHOWN} of {len(table):,} rows. --to writes them all.\n" if len(table) > _SHOWN else "", "dim")
