"""From tables of sites, policies and treaties to the arrays that settle them.

Columns that are absent or empty mean no such term. A type is 0 for an amount, 1 for a share of the loss and 2 for a
share of the value. A limit of 0 means none.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..wording import some
from .settlement import Contracts, settle, under_terms, workspace
from .terms import DamageRatios

COVERAGES = ("building", "other", "contents", "interruption")
TERMS = ("deductible", "deductible_type", "min_deductible", "max_deductible", "limit", "limit_type")
BASES = ("ground_up", "gross", "net")
FILTERS = (
    "portfolio",
    "account",
    "policy",
    "site_id",
    "site_group",
    "cedant",
    "producer",
    "line",
    "country",
    "treaty_tag",
)
_ACCOUNT = ["portfolio", "account"]
_RISKS = {"": [], "account": _ACCOUNT, "policy": [*_ACCOUNT, "policy"], "site": ["site"], "site_group": ["site_group"]}


def column(table: pd.DataFrame, name: str, default: Any = 0.0) -> Any:
    return table[name].fillna(default).to_numpy() if name in table else np.full(len(table), default)


def values_of(sites: pd.DataFrame) -> Floats:
    """By site and coverage."""
    return np.column_stack([column(sites, name) for name in COVERAGES]).astype(float)


def contracts_of(
    sites: pd.DataFrame,
    policies: pd.DataFrame | None = None,
    treaties: pd.DataFrame | None = None,
    scope: pd.DataFrame | None = None,
    ratios: DamageRatios | None = None,
) -> Contracts:
    """Without policies, each site's own terms are all that applies. Without a scope, treaties cover every site."""
    ground_up, claims = _site_claims(sites, ratios or DamageRatios())
    labels = {name: column(sites, name, "") for name in (*FILTERS, "condition") if name in (*sites, *_ACCOUNT)}
    items = pd.DataFrame(
        {"condition": ""} | labels | {"site": np.arange(len(sites)), "value": values_of(sites).sum(axis=1)}
    )
    if alone := policies is None:
        items, policies = items.assign(layer=0, group=0, policy=column(items, "policy", "")), pd.DataFrame(index=[0])
        groups = policies.assign(layer=0)
    else:
        items, groups, policies = _under_policies(items.drop(columns="policy", errors="ignore"), policies)
    by_group, by_layer = (
        np.bincount(items[n], items["value"], len(t)) for n, t in (("group", groups), ("layer", policies))
    )
    return Contracts(
        ground_up,
        claims,
        column(sites, "share", 1.0).astype(float),
        alone,
        np.searchsorted(items["site"], np.arange(len(sites) + 1)),
        items["group"].to_numpy(np.int64, copy=True),
        _terms(groups, "condition_", by_group),
        groups["layer"].to_numpy(np.int64, copy=True),
        _terms(policies, "", by_layer),
        _layers(1.0, column(policies, "attachment"), column(policies, "layer_limit"), column(policies, "share", 1.0)),
        *_cessions(items, pd.DataFrame({"treaty": []}) if treaties is None else treaties, scope),
    )


def destruction(contracts: Contracts) -> Floats:
    """Each site's ground-up, gross and net loss in one event that damages every site completely."""
    sites = len(contracts.site_share)
    codes, losses = 4 * np.arange(sites, dtype=np.int32)[None] + 3, np.empty((sites, 3))
    settle(contracts, codes, np.array([sites], np.int32), *workspace(contracts), losses)
    return losses


def _terms(table: pd.DataFrame, prefix: str, value: np.ndarray) -> Floats:
    deductible, deductible_type, least, most, limit, limit_type = (column(table, prefix + name) for name in TERMS)
    amount = np.select([limit == 0, limit_type == 0, limit_type == 2], [np.inf, limit, limit * value], np.inf)
    fixed = np.select([deductible_type == 0, deductible_type == 2], [deductible, deductible * value])
    terms = [fixed, deductible * (deductible_type == 1), least, np.where(most > 0, most, np.inf), amount]
    return np.column_stack([*terms, limit * (limit_type == 1)]).astype(float)


def _layers(before: Any, attachment: Floats, limit: Floats, after: Any) -> Floats:
    return np.column_stack(np.broadcast_arrays(before, attachment, np.where(limit > 0, limit, np.inf), after)).astype(
        float
    )


def _site_claims(sites: pd.DataFrame, ratios: DamageRatios) -> tuple[Floats, Floats]:
    """Each coverage's terms, then those on property damage as a whole, then the site's."""
    values = values_of(sites)
    shares = np.array([ratios.of(name) for name in COVERAGES])

    def under(claims: Floats, prefix: str, value: Floats) -> Floats:
        return under_terms(claims, np.repeat(_terms(sites, prefix, value), 4, axis=0))

    losses = [np.outer(values[:, n], shares[n]).ravel() for n in range(len(COVERAGES))]
    building, other, contents, interruption = (
        under(np.outer(losses[n], [1.0, 0, 0, 0]), f"{name}_", values[:, n]) for n, name in enumerate(COVERAGES)
    )
    damage = under(building + other + contents, "damage_", values[:, :3].sum(axis=1))
    return np.sum(losses, axis=0), under(damage + interruption, "", values.sum(axis=1))


def _under_policies(sites: pd.DataFrame, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Items, groups and layers. A layer of a policy has a row for each of its conditions."""
    identity = [*_ACCOUNT, "policy", "layer_number"]
    rows = rows.assign(**{name: column(rows, name, "") for name in (*identity, "condition")})
    rows["layer"] = rows.groupby(identity, sort=False).ngroup()
    layers = rows.drop_duplicates("layer")
    if len(lacking := sites.merge(layers[[*_ACCOUNT, "layer"]], how="left").query("layer != layer")):
        raise InputError(
            f"The accounts file has no policy for the accounts {some(lacking['account'].unique(), 5)}. Add them."
        )
    items = sites.merge(
        layers[[*_ACCOUNT, "layer", *(name for name in FILTERS if name in layers and name not in sites)]]
    )
    groups = pd.concat(
        [rows[~rows["condition"].isin(["", "0"])], layers[["layer"]].assign(condition="")], ignore_index=True
    )
    found = pd.MultiIndex.from_frame(groups[["layer", "condition"]]).get_indexer(
        pd.MultiIndex.from_frame(items[["layer", "condition"]])
    )
    items["group"] = np.where(found >= 0, found, len(groups) - len(layers) + items["layer"])
    return items.sort_values(["site", "layer"], ignore_index=True), groups, layers


def _cessions(items: pd.DataFrame, treaties: pd.DataFrame, scope: pd.DataFrame | None) -> tuple[Any, ...]:
    links, risk_layers, owners = [np.empty((0, 2), np.int64)], [np.empty((0, 4))], list[int]()
    items = items.assign(item=np.arange(len(items)))
    # A layer of a catastrophe treaty cedes a share of the occurrence. The others cede a share of each risk.
    on_occurrence, ceded = column(treaties, "type", "") == "catastrophe", column(treaties, "ceded", 1.0)
    for n, treaty in enumerate(treaties.to_dict("records")):
        covered = _in_scope(items, treaty, scope)
        level = _RISKS["" if on_occurrence[n] else treaty["risk_level"]]
        surplus = treaty["type"] == "surplus"
        if missing := [name for name in level if name not in covered]:
            raise InputError(f"Treaty {treaty['treaty']} applies by {missing[0]}, which the exposure does not give.")
        risk = covered.groupby(level).ngroup().to_numpy() if level else np.zeros(len(covered), np.int64)
        shares = covered.groupby(risk)["ceded"].agg(["min", "max"])
        if surplus and (shares["min"] != shares["max"]).any():
            raise InputError(f"Surplus treaty {treaty['treaty']} needs one ceded share for each risk in its scope.")
        share = shares["max"].to_numpy() if surplus else np.full(len(shares), 1.0 if on_occurrence[n] else ceded[n])
        attachment, limit = (column(treaties, name)[n] for name in ("risk_attachment", "risk_limit"))
        risk_layers.append(_layers(share, attachment, limit, ceded[n] if surplus else 1.0))
        links.append(np.column_stack([covered["item"], len(owners) + risk]))
        owners += [n] * len(shares)
    linked = np.concatenate(links)
    linked = linked[np.argsort(linked[:, 0], kind="stable")]
    attachment, limit = (column(treaties, name) for name in ("attachment", "limit"))
    return (
        np.searchsorted(linked[:, 0], np.arange(len(items) + 1)),
        linked[:, 1].copy(),
        np.concatenate(risk_layers),
        np.array(owners, dtype=np.int64),
        _layers(np.where(on_occurrence, ceded, 1.0), attachment, limit, column(treaties, "placed", 1.0)),
        np.unique(column(treaties, "priority", 1), return_inverse=True)[1],
    )


def _in_scope(items: pd.DataFrame, treaty: dict[Any, Any], scope: pd.DataFrame | None) -> pd.DataFrame:
    """The items that match every filled cell of any of the treaty's rows, with that row's ceded share."""
    if scope is None:
        if treaty["type"] in ("surplus", "facultative"):
            raise InputError(f"Treaty {treaty['treaty']} is {treaty['type']}, so it needs a 'treaty_scope' of risks.")
        return items.assign(ceded=1.0)
    rows = scope[scope["treaty"] == treaty["treaty"]]
    rows = rows.assign(ceded=column(rows, "ceded", np.nan), **{name: column(rows, name, "") for name in FILTERS})
    found = [items.iloc[:0].assign(ceded=1.0)]
    for filled, alike in rows.groupby([rows[name] != "" for name in FILTERS]):
        keys = [name for name, used in zip(FILTERS, filled, strict=True) if used]
        if missing := [name for name in keys if name not in items]:
            raise InputError(f"The scope of treaty {treaty['treaty']} names a {missing[0]}, and the exposure has none.")
        found.append(items.merge(alike[[*keys, "ceded"]], on=keys or None, how="inner" if keys else "cross"))
    covered = pd.concat(found, ignore_index=True)
    return covered.drop_duplicates(["item", "ceded"] if treaty["type"] == "surplus" else "item")
