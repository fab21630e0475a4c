"""From annual recoveries to premiums and the net cost of each year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..spreads import attachment_probability
from .covers import Cover, OccurrenceCover, QuotaShare, fixed_premium, pricing_of


@dataclass(frozen=True)
class Account:
    """A cover at 100%. Years run along the last axis of `recovery`, and years left out recovered nothing."""

    cover: Cover
    recovery: Floats
    years: int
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

    @property
    def attachment_probability(self) -> Floats:
        return attachment_probability(self.recovery, self.years)

    @property
    def exhaustion_probability(self) -> Floats:
        """The chance that the year uses all the cover, reinstatements included."""
        return (self.recovery >= self.cover.layer.annual_limit * (1 - 1e-12)).sum(axis=-1) / self.years


def account_of(cover: Cover, recovery: Floats, years: int) -> Account:
    """Price a cover from its own recoveries at 100%."""
    pricing = pricing_of(cover)
    if pricing is None or isinstance(cover, QuotaShare):
        deposit = np.full((*recovery.shape[:-1], 1), fixed_premium(cover))
    else:
        deposit = cover.limit * pricing.rate(recovery, cover.limit, years)[..., None]
    charges = None
    if isinstance(cover, OccurrenceCover) and cover.reinstatements != "unlimited" and any(cover.reinstatements):
        charged = np.cumsum([0.0, *cover.reinstatements])
        charges = deposit * np.interp(recovery, cover.limit * np.arange(len(charged)), charged)
    return Account(cover, recovery, years, deposit, charges)


def net_cost(gross: Floats, covers: Sequence[Cover], recoveries: Mapping[str, Floats]) -> Floats:
    """Losses − recoveries + premiums, by year."""
    cost = gross.copy()
    for cover in covers:
        account = account_of(cover, recoveries[cover.name], len(gross))
        cost += cover.placed * (account.premium - account.recovery)
    return cost
