"""Sites, policies and treaties, as plain tables or in Open Exposure Data (OED)."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..models.earthquake.portfolio import COVERAGES, TERMS
from ..models.wording import counted, some
from ..study.sources import Source
from .reading.columns import Column, Kind, plain
from .reading.reader import read_table
from .reading.table import FILE, LINE, Table

_OED_TERMS = ("Ded", "DedType", "MinDed", "MaxDed", "Limit", "LimitType")
_OED_LEVELS = {
    "building_": "1Building", "other_": "2Other", "contents_": "3Contents", "interruption_": "4BI", "damage_": "5PD",
    "": "6All",
}  # fmt: skip
_SHAKE = r"(?i)^$|\b(?:QEQ|QQ1|AA1)\b"
_STRUCTURES = {
    "wood": (5050, 5057), "masonry": (5100, 5110), "concrete": (5150, 5159), "precast": (5156, 5157),
    "steel": (5200, 5209), "": (5000, 5000),
}  # fmt: skip
_TREATY_TYPES = {"qs": "quota_share", "ss": "surplus", "pr": "per_risk", "fac": "facultative", "cxl": "catastrophe"}
_RISK_LEVELS = {"loc": "site", "lgr": "site_group", "pol": "policy", "acc": "account", "sel": ""}


def _terms(prefix: str, owner: str, level: str = "6All") -> Iterator[Column]:
    return (
        Column(prefix + name, "number", (f"{owner}{oed}{level}",)) for name, oed in zip(TERMS, _OED_TERMS, strict=True)
    )


def _labels(**aliases: str) -> Iterator[Column]:
    return (Column(name, "label", (alias,)) for name, alias in aliases.items())


SITES = Kind(
    "an exposure table",
    (
        Column("site_id", "label", ("loc number", "site id", "site", "location id", "id"), required=True, ranked=True),
        Column("account", "label", ("acc number", "account", "account id", "policy", "policy id"), ranked=True),
        Column("zone", "label", ("zone", "cresta", "area code"), ranked=True),
        Column("longitude", "number", ("lon", "long")),
        Column("latitude", "number", ("lat",)),
        Column("vs30", "number", ("flexi loc vs30",)),
        Column("construction_code", "number"),
        Column("year_built", "number"),
        Column("storeys", "number", ("number of storeys", "stories", "floors")),
        Column("share", "number", ("coinsurance",)),
        *(Column(name, "number", (f"{'bi' if name == 'interruption' else name} tiv",)) for name in COVERAGES),
        *_labels(portfolio="port number", building_class="class", structure="construction", occupancy="occupancy code"),
        *_labels(currency="loc currency", perils="loc perils covered", term_perils="loc peril", condition="cond tag"),
        *_labels(site_group="loc group", treaty_tag="reins tag", country="country code"),
        *(column for prefix, level in _OED_LEVELS.items() for column in _terms(prefix, "Loc", level)),
    ),
    contractual=True,
)
POLICIES = Kind(
    "an accounts table",
    (
        Column("account", "label", ("acc number", "account id")),
        Column("policy", "label", ("pol number", "policy id")),
        *_labels(portfolio="port number", layer_number="layer", currency="acc currency", condition="cond tag"),
        *_labels(perils="pol perils covered", term_perils="pol peril", condition_perils="cond peril"),
        *_labels(cedant="cedant name", producer="producer name", line="lob"),
        Column("attachment", "number", ("layer attachment",)),
        Column("layer_limit", "number"),
        Column("share", "number", ("layer participation", "coinsurance")),
        *_terms("", "Pol"),
        *_terms("condition_", "Cond"),
    ),
    contractual=True,
)
TREATIES = Kind(
    "a table of treaties",
    (
        Column("treaty", "label", ("reins number",), required=True),
        Column("type", "label", ("reins type",), required=True),
        *_labels(layer_number="reins layer number", currency="reins currency", perils="reins peril"),
        Column("risk_level", "label"),
        Column("priority", "number", ("inuring priority",)),
        *(Column(name, "number", (f"{name} percent",)) for name in ("ceded", "placed")),
        *(Column(name, "number", (f"occ {name}",)) for name in ("attachment", "limit")),
        *(Column(name, "number") for name in ("risk_attachment", "risk_limit")),
    ),
    contractual=True,
)
SCOPE = Kind(
    "a treaty scope",
    (
        Column("treaty", "label", ("reins number",), required=True),
        *_labels(portfolio="port number", account="acc number", policy="pol number", site_id="loc number"),
        *_labels(site_group="loc group", cedant="cedant name", producer="producer name", line="lob"),
        *_labels(country="country code", treaty_tag="reins tag"),
        Column("ceded", "number", ("ceded percent",)),
    ),
    contractual=True,
)


def read_sites(paths: Sequence[Path], source: Source, currency: str | None, kind: Kind = SITES) -> Table:
    """Each site gets a `key`: its id, which in OED includes its portfolio and account."""
    table = read_table(paths, source, kind)
    if not any(name in table.rows for name in COVERAGES):
        raise table.error("It has no insured values. Name them with columns: {building: HEADER}.")
    oed = plain(table.files[0]["headers"]["site_id"]) == "locnumber"
    identity = [name for name in (*("portfolio", "account") * oed, "site_id") if name in table.rows]
    table.set_aside("site_id", table.rows["site_id"] == "", "is no id. Give every site one.")
    first, *others = (table.rows[name] for name in identity)
    table.rows["key"] = first.str.cat(others, sep="/") if others else first
    table.leave_out(~_shaken(table, "perils"), "sites not covered for earthquake")
    _keep_terms_for_shake(table, "term_perils", ["key"], [p + name for p in _OED_LEVELS for name in TERMS])
    _one_currency(table, currency)
    _structure_from_code(table)
    for name in (name for name in ("year_built", "storeys") if name in table.rows):
        table.rows[name] = table.rows[name].where(table.rows[name] > 0)  # OED writes 0 for unknown.
    if not oed and (unlimited := int((table.rows.get("limit", pd.Series()) == 0).sum())):
        table.warnings.append(f"{table.name}: The limit is 0 for {counted(unlimited, 'site')}, and counts as none.")
    return table.finish(["key"])


def read_policies(paths: Sequence[Path], source: Source, currency: str | None) -> Table:
    table = read_table(paths, source, POLICIES)
    if "account" not in table.rows and "policy" not in table.rows:
        raise table.error("It needs a column 'account'. Name it with columns: {account: HEADER}.")
    table.rows["account"] = table.rows["account" if "account" in table.rows else "policy"]
    # A policy against other perils stays, with no share, so that its sites are known to be uninsured.
    if not (covered := _shaken(table, "perils")).any():
        raise table.error("No policy covers earthquake shaking. The OED codes are QEQ, QQ1 and AA1.")
    table.rows["share"] = table.rows.get("share", pd.Series(np.nan, table.rows.index)).where(covered, 0.0)
    layer = [name for name in ("portfolio", "account", "policy", "layer_number") if name in table.rows]
    _keep_terms_for_shake(table, "term_perils", layer, TERMS)
    condition = ["condition"] * ("condition" in table.rows)
    _keep_terms_for_shake(table, "condition_perils", [*layer, *condition], [f"condition_{name}" for name in TERMS])
    _one_currency(table, currency)
    return table.finish([*layer, *condition])


def read_treaties(paths: Sequence[Path], source: Source, currency: str | None) -> Table:
    table = read_table(paths, source, TREATIES)
    table.leave_out(~_shaken(table, "perils"), "treaties that do not cover earthquake")
    _one_currency(table, currency)
    table.rows["risk_level"] = table.rows.get("risk_level", "")
    for name, codes in (("type", _TREATY_TYPES), ("risk_level", _RISK_LEVELS)):
        spelled = table.rows[name].map(plain).map(codes | {plain(value): value for value in codes.values()})
        known = some(filter(None, codes.values()))
        table.set_aside(name, spelled.isna(), f"is a term that perilflow does not apply. Choose from: {known}.")
        table.rows[name] = spelled.astype("str")
    by_risk = (table.rows.reindex(columns=["risk_attachment", "risk_limit"]) > 0).any(axis=1)
    table.set_aside("type", by_risk & (table.rows["type"] == "catastrophe"), "has no terms by risk. Make it per_risk.")
    if plain(table.files[0]["headers"]["treaty"]) != "reinsnumber":
        table.rows["risk_level"] = table.rows["risk_level"].replace("", "site")
    return table.finish(["treaty", "layer_number"])


def read_scope(paths: Sequence[Path], source: Source) -> Table:
    table = read_table(paths, source, SCOPE)
    table.leave_out(table.rows.drop(columns=[FILE, LINE]).duplicated(), "repeated rows")
    return table.finish(["treaty"])


def _shaken(table: Table, column: str) -> pd.Series:
    """Which rows apply to earthquake shaking, as those with no peril do. The column is used up."""
    if column not in table.rows:
        return pd.Series(True, table.rows.index)
    return table.rows.pop(column).str.replace(r"(?i)earthquake", "QEQ", regex=True).str.contains(_SHAKE)


def _keep_terms_for_shake(table: Table, column: str, identity: list[str], terms: Sequence[str]) -> None:
    """OED repeats a row to give other terms for another peril."""
    applies = _shaken(table, column)
    if applies.all():
        return
    table.rows.loc[~applies, [name for name in terms if name in table.rows]] = 0.0
    replaced = applies.groupby([table.rows[name] for name in identity]).transform("any")
    table.leave_out(
        ~applies & (replaced | table.rows.drop(columns=[FILE, LINE]).duplicated()), "rows of terms for other perils"
    )


def _one_currency(table: Table, currency: str | None) -> None:
    if "currency" in table.rows and len(stated := table.rows["currency"].str.upper().replace("", np.nan).dropna()):
        wanted = (currency or stated.mode()[0]).upper()
        whose = "the study's currency" if currency else "the file's commonest currency"
        other = (stated != wanted).reindex(table.rows.index, fill_value=False)
        table.set_aside("currency", other, f"is not {whose}, {wanted}. Nothing is converted: restate its amounts.")
        table.rows["currency"] = table.units["amounts"] = wanted


def _structure_from_code(table: Table) -> None:
    structure = table.rows.get("structure", pd.Series("", table.rows.index, dtype="str")).str.lower()
    if "construction_code" in table.rows:
        codes, named = table.rows["construction_code"].fillna(5000), pd.Series(np.nan, table.rows.index, dtype="str")
        for name, (low, high) in _STRUCTURES.items():
            named[codes.between(low, high)] = name
        # Another code stays as its number, for a table of classes that knows it.
        structure = structure.where(structure != "", named.fillna(codes.map("{:.0f}".format)))
        for file in table.files:
            file["headers"].setdefault("structure", file["headers"]["construction_code"])
        del table.rows["construction_code"]
    table.rows["structure"] = structure
