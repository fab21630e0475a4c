"""From annual recoveries to premiums and the net cost of each year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numba
import numpy as np

from ..arrays import Floats
from ..losses.curves import Estimate, mean_of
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

    def premium_influence(self) -> Floats:
        """How each year moves the expected premium, by the delta method. Its mean's error is the premium's."""
        paid = np.zeros(len(self.recovery)) if self.charges is None else self.charges
        recovery, premium = float(self.expected_recovery), float(self.expected_premium)
        if pricing_of(self.cover) is None or recovery == 0:
            return paid
        # The same losses over 1% more years show how the spread model responds to the expected loss.
        diluted = account_of(self.cover, self.recovery, self.years * 1.01)
        elasticity = float(np.log(self.deposit[0] / diluted.deposit[0]) / np.log(1.01)) if self.deposit[0] else 0.0
        return paid + elasticity * premium / recovery * self.recovery

    def margin_influence(self) -> Floats:
        return self.premium_influence() - self.recovery


def account_of(cover: Cover, recovery: Floats, years: float) -> Account:
    """Price a cover from its own recoveries at 100%."""
    pricing = pricing_of(cover)
    if pricing is None or isinstance(cover, QuotaShare):
        deposit = np.full((*recovery.shape[:-1], 1), fixed_premium(cover))
    else:
        deposit = cover.limit * pricing.rate(recovery, cover.limit, years)[..., None]
    charges = None
    if isinstance(cover, OccurrenceCover) and cover.reinstatements != "unlimited" and any(cover.reinstatements):
        charges = _charged(recovery.ravel(), cover.limit, np.array(cover.reinstatements)).reshape(recovery.shape)
        charges *= deposit
    return Account(cover, recovery, years, deposit, charges)


@numba.njit(nogil=True, cache=True)
def _charged(recovery: Floats, limit: float, rates: Floats) -> Floats:
    """Each year's reinstatement premiums as a share of the deposit: each limit used at its own rate, pro rata."""
    shares = np.zeros(len(recovery))
    for k, rate in enumerate(rates):
        for n in range(len(recovery)):
            shares[n] += rate * min(max(recovery[n] / limit - k, 0.0), 1.0)
    return shares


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
        return Estimate(cover.placed * float(value), cover.placed * mean(influence).standard_error)

    figures = {
        "expected_recovery": mean(cover.placed * recovery),
        "expected_premium": placed(account.expected_premium, account.premium_influence()),
        "ceded_margin": placed(account.margin, account.margin_influence()),
        "attachment_probability": mean((recovery > 0).astype(float)),
    }
    if not isinstance(cover, QuotaShare):
        figures["expected_loss"] = mean(recovery / cover.limit)
        figures["exhaustion_probability"] = mean((recovery >= cover.layer.annual_limit * (1 - 1e-12)).astype(float))
    if account.charges is not None:
        figures["reinstatement_premium"] = mean(cover.placed * account.charges)
    return figures
