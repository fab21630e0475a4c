"""The portfolio: each site with its class and soil, and the contracts on them."""

import numpy as np
import pandas as pd

from ...data import defaults as shipped
from ...data.buildings import read_classes, read_fragility
from ...data.reading.table import FILE, LINE, Table
from ...data.versions import Version
from ...models.earthquake.fragility import classify
from ...models.earthquake.ground_motion import RANGES, outside
from ...models.earthquake.portfolio import BASES, COVERAGES, column, contracts_of, destruction, values_of
from ...models.earthquake.settlement import Contracts
from ...models.earthquake.terms import DamageRatios, Defaults
from ...models.errors import InputError
from ...models.wording import counted, percent, some, suggestion
from ...study.sources import Source
from ..ingestion import as_read
from ..job import Job

MAX_ZONES = 1000
_TRAITS = ("structure", "year_built", "storeys")


def assemble(
    job: Job,
    exposure: Version,
    defaults: Defaults,
    ratios: DamageRatios,
    accounts: Version | None = None,
    treaties: Version | None = None,
    treaty_scope: Version | None = None,
    fragility: Version | None = None,
    classes: Version | None = None,
) -> None:
    table = as_read(job, exposure)
    for name in (name for name in ("longitude", "latitude") if name not in table.rows):
        raise InputError(
            f"{table.name}: Sites need a {name}. Geocode them, or name it with columns: {{{name}: HEADER}}."
        )
    curves = fragility.read("rows") if fragility else read_fragility([shipped.FRAGILITY], Source(file="-")).rows
    rules = classes.read("rows") if classes else read_classes([shipped.CLASSES], Source(file="-")).rows
    sites, shares = completed(table, defaults, rules, sorted(set(curves["building_class"])))
    _name_zones(table, sites)
    job.report("earthquake.defaults", shares)
    job.warnings += table.warnings
    tables = {
        name: v.read("rows")
        for name, v in (("policies", accounts), ("treaties", treaties), ("scope", treaty_scope))
        if v
    }
    if len(currencies := {t["currency"].iloc[0] for t in (sites, *tables.values()) if "currency" in t} - {""}) > 1:
        raise InputError(f"The files are in different currencies: {some(sorted(currencies))}. Restate them in one.")
    if accounts and "account" not in sites:
        raise InputError(
            f"{table.name}: With 'accounts', sites need an account. Name it with columns: {{account: HEADER}}."
        )
    contracts = contracts_of(sites, ratios=ratios, **tables)
    _check_contracts(job, sites, contracts, tables)
    total = pd.DataFrame(destruction(contracts), columns=list(BASES))
    if total["gross"].sum() > total["ground_up"].sum() * (1 + 1e-9):
        job.warnings.append(
            "If every site were destroyed the policies would pay more than the value. Do layers overlap?"
        )
    for name, rows in {"sites": sites, "fragility": curves, "classes": rules, **tables}.items():
        job.write(name, rows.drop(columns=[FILE, LINE], errors="ignore"))
    job.write("destruction", sites[[name for name in ("portfolio", "account", "site_id") if name in sites]].join(total))
    job.facts |= {"ratios": ratios.model_dump(), "defaults": defaults.model_dump()}
    job.report("earthquake", {"sites": len(sites), "value": sites["value"].sum()})
    job.report("earthquake.destruction", total.sum().to_dict())


def contracts_in(portfolio: Version) -> Contracts:
    tables = {name: portfolio.read(name) for name in ("policies", "treaties", "scope") if name in portfolio.tables}
    return contracts_of(portfolio.read("sites"), ratios=DamageRatios(**portfolio.facts["ratios"]), **tables)


def completed(
    table: Table, defaults: Defaults, rules: pd.DataFrame, known: list[str]
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The sites with their classes and values, and the share of value that fell to each default."""
    rows, value = table.rows, values_of(table.rows).sum(axis=1)
    if not value.any():
        raise InputError(f"{table.name}: No site has any value.")
    classed, fell = column(rows, "building_class", "") != "", {}
    rows["structure"] = rows["structure"].replace(["", "unknown"], np.nan)
    for name, default in defaults:
        lacking = pd.isna(column(rows, name, np.nan)) & (~classed if name in _TRAITS else True)
        rows[name] = rows.get(
            name, pd.Series(np.nan, rows.index, dtype=type(default) if name == "structure" else float)
        )
        rows[name] = rows[name].mask(lacking, default.lower() if name == "structure" else default)
        fell[name] = lacking
    shares = {name: value[lacking].sum() / value.sum() for name, lacking in fell.items()}
    if used := [f"{name} {getattr(defaults, name)} for {percent(share, 1)}" for name, share in shares.items() if share]:
        table.warnings.append(f"The exposure leaves gaps that 'defaults' fill, by share of value: {some(used)}.")
    found = classify(rows[list(_TRAITS)], rules)
    structures = some(rules["structure"].unique())
    table.refuse(
        "structure",
        ~classed & found.isna(),
        f"fits no class at this year and height. The class table has: {structures}.",
    )
    rows["building_class"] = found.mask(classed, rows.get("building_class"))
    if (unknown := ~rows["building_class"].isin(known)).any():
        mend = suggestion(rows["building_class"][unknown].iloc[0], known)
        table.refuse("building_class", unknown, f"is a class with no fragility curves. {mend}")
    if count := int(outside("vs30", rows["vs30"]).sum()):
        table.warnings.append(
            f"The ground motion model holds for a Vs30 of {RANGES['vs30'][0]:g} to {RANGES['vs30'][1]:,g} m/s, and is "
            f"extrapolated at {counted(count, 'site')}."
        )
    shares["any"] = value[np.any(list(fell.values()), axis=0)].sum() / value.sum()
    return rows.assign(value=value, **dict(zip(COVERAGES, values_of(rows).T, strict=True))), shares


def _name_zones(table: Table, rows: pd.DataFrame) -> None:
    rows["zone"] = pd.Series(column(rows, "zone", "all"), dtype="str").replace("", "no zone")
    if (zones := rows["zone"].nunique()) > MAX_ZONES:
        raise InputError(
            f"{table.name}: Its {zones:,} zones pass the limit of {MAX_ZONES:,}. Name a coarser column with columns: "
            f"{{zone: HEADER}}."
        )


def _check_contracts(job: Job, sites: pd.DataFrame, contracts: Contracts, tables: dict[str, pd.DataFrame]) -> None:
    if "policies" in tables and len(idle := np.setdiff1d(tables["policies"]["account"], sites["account"])):
        job.warnings.append(f"The accounts {some(idle, 5)} have no site that is covered for earthquake.")
    if "treaties" in tables:
        names = tables["treaties"]["treaty"].to_numpy()
        if len(idle := np.setdiff1d(names, names[contracts.risk_treaty])):
            raise InputError(f"The treaties {some(idle, 5)} cover no site. Correct their scope, or remove them.")
        c = contracts
        # Shares of the first unit of loss, where no attachment stands in the way.
        first = np.where(
            c.risk_layer[:, 1] + c.treaty_layer[c.risk_treaty, 1] > 0,
            0,
            c.risk_layer[:, [0, 3]].prod(axis=1) * c.treaty_layer[c.risk_treaty][:, [0, 3]].prod(axis=1),
        )
        item = np.repeat(np.arange(len(c.item_group)), np.diff(c.item_risks))
        ceded = pd.Series(first[c.risks]).groupby([item, c.treaty_rank[c.risk_treaty[c.risks]]]).sum()
        if ceded.max() > 1 + 1e-9:
            raise InputError(
                f"Treaties of one priority cede {percent(ceded.max(), 0)} of a risk. Give them different priorities."
            )
