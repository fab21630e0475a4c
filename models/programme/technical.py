"""The technical price: expected recoveries with their loads, grossed up for expenses."""

from typing import Annotated, Self, TypeVar

from pydantic import Field, model_validator

from ..arrays import Floats
from ..losses.statistics import Statistic
from ..terms import Amount, ReturnPeriod, Share, Terms

Figure = TypeVar("Figure", Floats, Statistic)


class Technical(Terms):
    """The loads of a technical price."""

    sd_load: Annotated[Amount, Field(le=3)] = 0.0
    """A share of the annual recoveries' standard deviation."""
    capital_load: Share = 0.0
    """The return on the reinsurer's capital, which is the recoveries' TVaR less their mean."""
    return_period: ReturnPeriod = 200.0
    """Of that TVaR."""
    brokerage: Share = 0.0
    """A share of all premiums, those for reinstatements included."""
    expenses: Share = 0.0
    """The reinsurer's own, as a share of the same."""

    @model_validator(mode="after")
    def _leaves_a_premium(self) -> Self:
        if self.brokerage + self.expenses >= 1:
            raise ValueError("'brokerage' and 'expenses' take all of the premium; for 1%, write 0.01 or 1%")
        return self

    @property
    def loaded(self) -> bool:
        return bool(self.sd_load or self.capital_load or self.brokerage or self.expenses)

    def deposit(self, mean: Figure, deviation: Figure, tvar: Figure, charged: Figure) -> dict[str, Figure]:
        """As `premium`, beside its parts. `charged` is the mean reinstatement premium's share of it."""
        loads = {"sd_load": deviation * self.sd_load, "capital_load": (tvar - mean) * self.capital_load}
        whole = (mean + loads["sd_load"] + loads["capital_load"]) / (1 - self.brokerage - self.expenses)
        deposit = whole / (charged + 1.0)
        costs = {"brokerage": whole * self.brokerage, "expenses": whole * self.expenses}
        return loads | costs | {"reinstatements": deposit - whole, "premium": deposit}
