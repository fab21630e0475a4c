"""Settling each outcome: site terms, then conditions, policies and layers, then treaties in inuring order.

A claim is four amounts: what is payable, what has been deducted, what limits have cut, and how much of the
deductions could be paid after all within those limits. The last three let a higher level's minimum or maximum
deductible take account of the lower ones, as Open Exposure Data defines them.
"""

from typing import NamedTuple

import numba
import numpy as np

from ..arrays import Floats, Ints
from ..contracts.kernels import kernel
from ..contracts.layers import excess, layered

Claim = tuple[float, float, float, float]


class Contracts(NamedTuple):
    """A portfolio's terms as arrays. An item is a site under a policy, and a group the items under one condition.

    Terms are rows of: a deductible as an amount and as a share of the loss, its minimum and maximum, and a limit as
    an amount and as a share of the loss. Layers are rows of: a share before, attachment, limit, and a share after.
    """

    ground_up: Floats
    """By 4 × site + state."""
    claims: Floats
    """By 4 × site + state, after the site's own terms."""
    site_share: Floats
    site_terms_alone: bool
    site_items: Ints
    """Where each site's items start."""
    item_group: Ints
    group_terms: Floats
    group_policy: Ints
    policy_terms: Floats
    policy_layer: Floats
    item_risks: Ints
    """Where each item's places in `risks` start."""
    risks: Ints
    risk_layer: Floats
    risk_treaty: Ints
    treaty_layer: Floats
    treaty_rank: Ints
    """From 0, in inuring order."""


@numba.njit(inline="always")
def _under_terms(payable: float, deducted: float, cut: float, room: float, terms: Floats, row: int) -> Claim:
    limit = min(terms[row, 4], terms[row, 5] * payable) if terms[row, 5] > 0 else terms[row, 4]
    taken = min(terms[row, 0] + terms[row, 1] * payable, payable)
    if deducted > terms[row, 3]:
        returned = min(deducted - terms[row, 3], room)
        cut, deducted, taken = cut + deducted - terms[row, 3] - returned, terms[row, 3] + returned, -returned
    elif deducted + taken > terms[row, 3]:
        taken = terms[row, 3] - deducted
    elif deducted + taken < terms[row, 2]:
        short = terms[row, 2] - deducted - taken
        absorbed = min(short, cut)
        cut, deducted, taken = cut - absorbed, deducted + absorbed, min(taken + short - absorbed, payable)
    payable, deducted, room = excess(payable, taken), deducted + taken, room + taken
    return min(payable, limit), deducted, cut + max(payable - limit, 0.0), min(room, max(limit - payable, 0.0))


@kernel
def under_terms(claims: Floats, terms: Floats) -> Floats:
    """Each row of claims under its row of terms."""
    settled = np.empty_like(claims)
    for row in range(len(claims)):
        settled[row] = _under_terms(claims[row, 0], claims[row, 1], claims[row, 2], claims[row, 3], terms, row)
    return settled


@numba.njit(inline="always")
def _layer_share(loss: float, layers: Floats, row: int) -> float:
    """The share of a loss that a layer pays."""
    paid = layered(loss * layers[row, 0], layers[row, 1], layers[row, 2]) * layers[row, 3]
    return paid / loss if loss > 0 else 0.0


@numba.njit(inline="always")
def _part(paid: float, payable: float, room: float, own_payable: float, own_room: float) -> float:
    """A member's part of what is paid: by its claim, and by its room for anything returned."""
    if paid > payable:
        return own_payable + (paid - payable) * own_room / room if room > 0 else own_payable
    return own_payable * paid / payable if payable > 0 else 0.0


@numba.njit(inline="always")
def _add(sums: Floats, row: int, claim: Claim, listed: Ints, count: int) -> int:
    """Add to a row, whose last column marks it as listed. Gives the list's new length."""
    if sums[row, -1] == 0:
        sums[row, -1], listed[count], count = 1.0, row, count + 1
    for n in range(4):
        sums[row, n] += claim[n]
    return count


def workspace(contracts: Contracts) -> tuple[tuple[Floats, ...], Ints]:
    sizes = [
        len(terms)
        for terms in (contracts.group_terms, contracts.policy_terms, contracts.risk_layer, contracts.treaty_layer)
    ]
    items = len(contracts.item_group)
    sums = (*(np.zeros((size, 8)) for size in sizes), np.zeros((items, 2)))
    return sums, np.zeros((4, max(items, *sizes)), dtype=np.int64)


@kernel
def settle(
    contracts: Contracts, damaged: Ints, counts: Ints, sums: tuple[Floats, ...], listed: Ints, losses: Floats
) -> None:
    """Fill `losses` with the ground-up, gross and net loss of each damaged site, outcome after outcome."""
    c, items, done = contracts, sums[4], 0
    ranks = c.treaty_rank.max() + 1 if len(c.treaty_rank) else 0
    plain, ground_up, claims, site_share = c.site_terms_alone and not ranks, c.ground_up, c.claims, c.site_share
    for outcome in range(len(counts)):
        if counts[outcome] == 0:
            continue
        codes = damaged[outcome, : counts[outcome]]
        if plain:
            for n in range(len(codes)):
                code = np.uint32(codes[n])
                losses[done, 0] = ground_up[code]
                losses[done, 1] = losses[done, 2] = claims[code, 0] * site_share[code >> np.uint32(2)]
                done += 1
            continue
        _insure(c, codes, sums[0], sums[1], items, listed)
        for rank in range(ranks):
            _reinsure(c, codes, rank, sums[2], sums[3], items, listed)
        for code in codes:
            gross = net = 0.0
            for item in range(c.site_items[code // 4], c.site_items[code // 4 + 1]):
                gross, net = gross + items[item, 0], net + items[item, 1]
            losses[done, 0], losses[done, 1], losses[done, 2] = c.ground_up[code], gross, net
            done += 1


@kernel
def _insure(c: Contracts, codes: Ints, groups: Floats, policies: Floats, items: Floats, listed: Ints) -> None:
    claims, site_items, item_group, group_policy = c.claims, c.site_items, c.item_group, c.group_policy
    group_terms, policy_terms, policy_layer, site_share = c.group_terms, c.policy_terms, c.policy_layer, c.site_share
    hit_groups, hit_policies, group_count, policy_count = listed[0], listed[1], 0, 0
    for code in codes:
        claim = (claims[code, 0], claims[code, 1], claims[code, 2], claims[code, 3])
        for item in range(site_items[code // 4], site_items[code // 4 + 1]):
            group_count = _add(groups, item_group[item], claim, hit_groups, group_count)
    for g in hit_groups[:group_count]:
        claim = _under_terms(groups[g, 0], groups[g, 1], groups[g, 2], groups[g, 3], group_terms, g)
        groups[g, 4], groups[g, 5] = claim[0], claim[3]
        policy_count = _add(policies, group_policy[g], claim, hit_policies, policy_count)
    for p in hit_policies[:policy_count]:
        claim = _under_terms(policies[p, 0], policies[p, 1], policies[p, 2], policies[p, 3], policy_terms, p)
        policies[p, 4], policies[p, 5] = claim[0], _layer_share(claim[0], policy_layer, p)
    for code in codes:
        for item in range(site_items[code // 4], site_items[code // 4 + 1]):
            g = item_group[item]
            p = group_policy[g]
            paid = _part(policies[p, 4], policies[p, 0], policies[p, 3], groups[g, 4], groups[g, 5])
            paid = _part(paid, groups[g, 0], groups[g, 3], claims[code, 0], claims[code, 3])
            items[item, 0] = items[item, 1] = paid * policies[p, 5] * site_share[code // 4]
    _clear(groups, hit_groups[:group_count])
    _clear(policies, hit_policies[:policy_count])


@kernel
def _reinsure(
    c: Contracts, codes: Ints, rank: int, risks: Floats, treaties: Floats, items: Floats, listed: Ints
) -> None:
    site_items, item_risks, risk_of = c.site_items, c.item_risks, c.risks
    risk_treaty, ranks = c.risk_treaty, c.treaty_rank
    risk_layer, treaty_layer = c.risk_layer, c.treaty_layer
    hit_risks, hit_treaties, risk_count, treaty_count = listed[2], listed[3], 0, 0
    for code in codes:
        for item in range(site_items[code // 4], site_items[code // 4 + 1]):
            for link in range(item_risks[item], item_risks[item + 1]):
                if ranks[risk_treaty[risk_of[link]]] == rank:
                    risk_count = _add(risks, risk_of[link], (items[item, 1], 0.0, 0.0, 0.0), hit_risks, risk_count)
    for r in hit_risks[:risk_count]:
        risks[r, 4] = _layer_share(risks[r, 0], risk_layer, r)
        ceded = (risks[r, 4] * risks[r, 0], 0.0, 0.0, 0.0)
        treaty_count = _add(treaties, risk_treaty[r], ceded, hit_treaties, treaty_count)
    for t in hit_treaties[:treaty_count]:
        treaties[t, 4] = _layer_share(treaties[t, 0], treaty_layer, t)
    for code in codes:
        for item in range(site_items[code // 4], site_items[code // 4 + 1]):
            share = 0.0  # Risks of other ranks are clear, and add nothing.
            for link in range(item_risks[item], item_risks[item + 1]):
                share += risks[risk_of[link], 4] * treaties[risk_treaty[risk_of[link]], 4]
            items[item, 1] *= excess(1.0, share)
    _clear(risks, hit_risks[:risk_count])
    _clear(treaties, hit_treaties[:treaty_count])


@numba.njit(inline="always")
def _clear(sums: Floats, rows: Ints) -> None:
    for row in rows:
        for n in range(8):
            sums[row, n] = 0.0
