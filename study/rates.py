"""The `rates` section of a study."""

from typing import Literal, Self

from pydantic import ValidationError, model_validator

from ..models.rate_fits import Method
from ..models.rates import MODELS, EulerSteps, RateParameters, Volatility
from ..models.terms import Terms
from .faults import refuse
from .markets import Curve, RateHistory


class Dynamics(Terms):
    model: Literal["vasicek", "cir"] = "vasicek"
    """The rate model."""
    fit: Method = "exact"
    """How a history is fitted: by the exact transition's regression, by Euler's, or by maximum likelihood."""
    scheme: Literal["exact", "euler"] = "exact"
    """How paths are drawn."""
    steps: EulerSteps = 250
    """Euler's steps in a year."""


class Rates(Dynamics):
    """The short rate, fitted or given."""

    history: RateHistory | None = None
    """Fit the model to this history."""
    parameters: RateParameters | None = None
    """Or take these parameters."""
    curve: Curve | None = None
    """Or fit it to a market's curve. A `history` then gives the volatility alone."""
    volatility: Volatility | None = None
    """With `curve` and no `history`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.one_of("curve", "parameters", required=False)
        self.one_of("history", "volatility" if self.curve else "parameters")
        if self.volatility is not None and not self.curve:
            refuse(("volatility",), "This applies to a 'curve' alone. Remove it.")
        if self.fit != "exact" and (self.curve or not self.history):
            refuse(("fit",), "This applies to a 'history' alone. Remove it.")
        if "steps" in self.model_fields_set and self.scheme != "euler":
            refuse(("steps",), "This applies to 'scheme: euler' alone. Add that, or remove it.")
        try:
            if self.parameters:
                MODELS[self.model](**self.parameters.model_dump())
        except ValidationError:
            refuse(
                ("parameters",), "CIR needs a level above 0, a start of 0 or more and a volatility of 0.001 or more."
            )
        return self
