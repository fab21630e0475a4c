"""From annual recoveries to premiums and the net cost of each year."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..arrays import Floats
from ..contracts.erosion import reinstatement_shares
from ..contracts.layers import exhausts
from ..losses.curves import Estimate, Price, mean_of
from .covers import Cover, OccurrenceCover, QuotaShare, fixed_premium, pricing_of


@dataclass(frozen=True)
class Account:
    """A cover at 100%. Years run along the last axis of `recovery`, and years left out recovered nothing."""

    cover: Cover
    recovery: Floats
    years: float
    deposit: Floats
    """The premium before reinstatements, with a last axis of length one."""
    charges: Floats | None
    """Each year's reinstatement premiums. None where they are always nothing."""

    @property
    def premium(self) -> Floats:
        """Each year's, or one for all years."""
        return self.deposit if self.charges is None else self.deposit + self.charges

    @property
    def expected_recovery(self) -> Floats:
        return self.recovery.sum(axis=-1) / self.years

    @property
    def expected_premium(self) -> Floats:
        return self.deposit[..., 0] + (0.0 if self.charges is None else self.charges.sum(axis=-1) / self.years)

    @property
    def margin(self) -> Floats:
        return self.expected_premium - self.expected_recovery

    @cached_property
    def price(self) -> Price | None:
        """The deposit of the share placed, where a spread model takes it from the years, all of which are here."""
        cover, deposit = self.cover, float(self.deposit[0])
        if isinstance(cover, QuotaShare) or cover.pricing is None or not deposit:
            return None
        influence = cover.placed * cover.limit * cover.pricing.influence(self.recovery, cover.limit)
        return Price(influence, None if self.charges is None else 1 + self.charges / deposit)

    def charges_influence(self) -> Floats:
        """How each year moves the placed share's mean reinstatement premium: by its own, and through the deposit."""
        if self.charges is None:
            return np.zeros(len(self.recovery))
        own = self.cover.placed * self.charges
        return own + self.price.influence * self.charges.mean() / self.deposit[0] if self.price else own

    def premium_influence(self) -> Floats:
        return self.charges_influence() + (self.price.influence if self.price else 0.0)

    def margin_influence(self) -> Floats:
        return self.premium_influence() - self.cover.placed * self.recovery


def account_of(cover: Cover, recovery: Floats, years: float) -> Account:
    """Price a cover from its own recoveries at 100%."""
    pricing = pricing_of(cover)
    if pricing is None or isinstance(cover, QuotaShare):
        deposit = np.full((*recovery.shape[:-1], 1), fixed_premium(cover))
    else:
        deposit = cover.limit * pricing.rate(recovery, cover.limit, years)[..., None]
    charges = None
    if isinstance(cover, OccurrenceCover) and cover.reinstatements != "unlimited" and any(cover.reinstatements):
        reinstated = np.minimum(recovery, cover.reinstatable) if cover.annual_limit else recovery
        charges = reinstatement_shares(reinstated.ravel(), cover.limit, np.array(cover.reinstatements))
        charges = deposit * charges.reshape(recovery.shape)
    return Account(cover, recovery, years, deposit, charges)


def net_cost(gross: Floats, covers: Sequence[Cover], recoveries: Mapping[str, Floats]) -> Floats:
    """Losses − recoveries + premiums, by year."""
    cost = gross.copy()
    for cover in covers:
        account = account_of(cover, recoveries[cover.name], len(gross))
        cost += cover.placed * (account.premium - account.recovery)
    return cost


def cover_figures(account: Account, run: int = 1) -> dict[str, Estimate]:
    """A cover's results over all its years. Amounts are for the share placed."""
    cover, recovery, mean = account.cover, account.recovery, partial(mean_of, run=run)

    def placed(value: Floats, influence: Floats) -> Estimate:
        return Estimate(cover.placed * float(value), mean(influence).standard_error)

    figures = {
        "expected_recovery": mean(cover.placed * recovery),
        "expected_premium": placed(account.expected_premium, account.premium_influence()),
        "ceded_margin": placed(account.margin, account.margin_influence()),
        "attachment_probability": mean((recovery > 0).astype(float)),
    }
    limit, most = getattr(cover, "limit", math.inf), cover.layer.annual_limit
    if limit < math.inf:
        figures["expected_loss"] = mean(recovery / limit)
    if min(limit, most) < math.inf:
        figures["exhaustion_probability"] = mean(exhausts(cover.layer, recovery))
    if account.charges is not None:
        figures["reinstatement_premium"] = placed(account.charges.mean(), account.charges_influence())
    return figures
