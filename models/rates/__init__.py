"""Short rates and yield curves."""

from .short_rates import CIR, Vasicek

__all__ = ["CIR", "Vasicek"]
