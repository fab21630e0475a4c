"""A public path to the fits of `rates`."""

from .rates.fits import fit_cir, fit_vasicek

__all__ = ["fit_cir", "fit_vasicek"]
