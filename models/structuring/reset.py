"""The annual reset: on new losses, the attachment that gives an issued bond its expected loss back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats
from ..errors import InputError
from ..losses.curves import Estimate, mean_of
from ..wording import amount, percent
from .terms import Reset

Excess = Callable[[float], Floats]
"""Each year's loss above an attachment, on the bond's trigger."""
LossError = Callable[[float, float], float]
"""The standard error of the expected loss of the layer with an attachment and a limit."""


@dataclass(frozen=True)
class ResetOutcome:
    attachment: Estimate
    expected_loss: Estimate
    lowest_attachment: float
    highest_attachment: float
    """With the lowest: the attachments that keep the expected loss within the band."""


def layer_loss(excess: Excess, attachment: float, limit: float) -> Estimate:
    return mean_of(np.minimum(excess(attachment) / limit, 1))


def attachment_for(excess: Excess, limit: float, expected_loss: float) -> float:
    """The attachment at which a layer has this expected loss, or 0 if even that falls short."""
    if layer_loss(excess, 0.0, limit).value <= expected_loss:
        return 0.0
    top = float(excess(0.0).max())
    return float(
        scipy.optimize.brentq(lambda a: layer_loss(excess, a, limit).value - expected_loss, 0, top, xtol=1e-13 * top)
    )


def reset_attachment(excess: Excess, terms: Reset, error: LossError | None = None) -> ResetOutcome:
    """Restore the expected loss at issue, or come as near to it as the band allows.

    Without `error`, the years are independent and nothing in the trigger is fitted to them.
    """
    least = terms.band.min if terms.band else terms.expected_loss
    most = (terms.band.max or 1.0) if terms.band else terms.expected_loss
    attachment = attachment_for(excess, terms.limit, terms.expected_loss)
    reached = layer_loss(excess, attachment, terms.limit)
    if reached.value < least * (1 - 1e-9):
        raise InputError(
            f"No attachment gives a limit of {amount(terms.limit)} an expected loss of {percent(least)} on these "
            f"losses. The most within reach is {percent(reached.value)}, attaching at 0. Widen 'band', or check "
            "'scope'."
        )
    if error:
        reached = Estimate(reached.value, error(attachment, terms.limit))
    lower, higher = (
        attachment_for(excess, terms.limit, max(reached.value + k * reached.standard_error, 0)) for k in (1, -1)
    )
    lowest, highest = (attachment_for(excess, terms.limit, bound) for bound in (most, least))
    return ResetOutcome(Estimate(attachment, (higher - lower) / 2), reached, lowest, highest)
