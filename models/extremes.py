"""A public path to the GEV of `parametric`."""

from .parametric.extremes import GEV, fit_gev

__all__ = ["GEV", "fit_gev"]
