"""The `parametric` section of a study."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..models.earthquake.terms import Latitude, Longitude, Magnitude
from ..models.parametric.boxes import BoxBond
from ..models.parametric.extremes import GEV
from ..models.parametric.first_event import FirstEventBond
from ..models.parametric.laws import DepthName, Law
from ..models.parametric.levels import LevelBond
from ..models.parametric.steps import StepBond
from ..models.parametric.threshold import Intensity, ThresholdBond
from ..models.seasons import Inception
from ..models.spreads.pricing import Priced
from ..models.terms import Amount, Name, Number, Positive, Probability, Terms, Whole, refuse_repeats
from .faults import refuse
from .forecast import SequenceModel
from .places import Catalogue
from .records import AnnualMaxima, Daily, LossRecord, Zeros

MAX_PATHS = 100_000_000


class Index(Terms):
    """The yearly maximum on which a bond pays."""

    gev: GEV | None = None
    """Its law, given."""
    annual_maxima: AnnualMaxima | None = None
    """Or fitted to these maxima."""
    daily: Daily | None = None
    """Or to the maxima of daily readings."""
    catalogue: Catalogue | None = None
    """Or to this catalogue's largest magnitudes."""
    unit: Name | None = None
    """Of the thresholds. Daily readings are converted to it."""
    inception: Inception | None = None
    """The month and day on which each year starts, such as 07-01, if not 01-01. A season takes the number of the year
    in which it starts. `annual_maxima` and `gev` are taken to be of such seasons already."""
    resolution: Amount | None = None
    """The step to which the index is rounded before it meets a threshold, such as 0.1 for magnitudes, in the
    thresholds' unit. 0 says that it is not rounded. Without it, a record whose rounding matters warns."""
    zeros: Zeros | None = None
    """What a year's maximum of 0 means: `gaps` are left out, `quiet` years lie under the least other value, and
    `readings` are fitted. Without it they warn, and are gaps if the other maxima lie far above."""
    plausible: Number | None = None
    """Warn if the law passes this once in 10,000 years. The default is the world's record gust or magnitude."""
    resamples: Annotated[Whole, Field(ge=0, le=100_000)] = 1000
    """Of the bootstrap of a fitted law, or 0 for none."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.one_of("gev", "annual_maxima", "daily", "catalogue")
        if self.zeros and self.gev:
            refuse(("zeros",), "A given 'gev' has no record. Remove this.")
        if 0 < self.resamples < 100:
            refuse(("resamples",), "An interval needs at least 100. Raise it, or set 0.")
        return self


class Listed(Priced):
    name: Name
    """Names the bond in stages, results and the report."""
    paths: Annotated[Whole, Field(ge=100, le=MAX_PATHS)] = 100_000
    """For the simulated price and the distribution of outcomes."""

    @property
    def needs_rates(self) -> bool:
        return True

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self.one_of("multiple", "spread", required=False)
        return self


class Steps(StepBond, Listed):
    """A bond that loses principal in steps of an index."""

    type: Literal["steps"]
    """The kind of bond."""
    index: Index
    """What it pays on."""
    lstm: Annotated[
        SequenceModel | None, BeforeValidator(lambda on: ({} if on else None) if isinstance(on, bool) else on)
    ] = None
    """Also price it from a forecast, and test that against the GEV. `true` takes the defaults."""

    @model_validator(mode="after")
    def _daily_for_a_forecast(self) -> Self:
        if self.lstm and not self.index.daily:
            refuse(("lstm",), "A forecast needs an index from 'daily' readings. Give one, or remove this.")
        self.require_exact_price()
        return self


def _law_or_name(value: object) -> object:
    return value["law"] if isinstance(value, dict) and list(value) == ["law"] else value


class Levels(LevelBond, Listed):
    """A bond on the magnitude and depth of each year's largest earthquake."""

    type: Literal["levels"]
    """The kind of bond."""
    index: Index
    """The magnitude."""
    depth: Annotated[Law | DepthName | Literal["best"] | None, BeforeValidator(_law_or_name)] = None
    """The law of its depth in km, or the name of one to fit to the catalogue. Without it, magnitude alone counts."""
    depth_resolution: Amount | None = None
    """The step in km to which depths are rounded before they meet `depths`, as the index's `resolution`."""

    @property
    def needs_rates(self) -> bool:
        return self.coupon_rate == "floating"

    @model_validator(mode="after")
    def _depth_has_thresholds(self) -> Self:
        if self.depth and not self.depths:
            refuse(("depth",), "Add 'depths', the thresholds that it is for, or remove it.")
        if self.depth_resolution is not None and not self.depth:
            refuse(("depth_resolution",), "Add 'depth', the law that it rounds, or remove it.")
        if isinstance(self.depth, str) and not self.index.catalogue:
            refuse(("depth",), "Only a 'catalogue' has depths to fit. Give the law's parameters.")
        return self


class FirstEvent(FirstEventBond, Listed):
    """A bond that ends with the first catastrophe."""

    type: Literal["first_event"]
    """The kind of bond."""
    index: Index | None = None
    """What it pays on, unless the triggers give their own probabilities."""

    @model_validator(mode="after")
    def _index_for_thresholds(self) -> Self:
        if bool(self.index) != bool(self.thresholds):
            raise ValueError("give an 'index' and triggers with 'above', or neither")
        return self


class AggregateThreshold(ThresholdBond, Listed):
    """A bond that ends when compound Poisson losses pass a threshold."""

    type: Literal["aggregate_threshold"]
    """The kind of bond."""
    intensity: Annotated[Intensity, BeforeValidator(lambda v: {"rate": v} if isinstance(v, int | float) else v)]
    """How often losses arrive. A number stands for `rate`."""
    severity: Law
    """The law of one loss."""
    record: LossRecord | None = None
    """Past losses with their dates, for the replay."""

    @model_validator(mode="after")
    def _positive_losses(self) -> Self:
        if self.severity.law in ("double_weibull", "cauchy", "student") or self.severity.location < 0:
            refuse(("severity",), "This law gives negative losses. Use lognormal, gamma, pareto or weibull.")
        return self


class Box(Terms):
    """One box of an issued bond."""

    west: Annotated[Longitude, Field(lt=180)]
    """Its western edge."""
    south: Latitude
    """Its southern edge."""
    top: Amount = 0.0
    """0, or one of the bond's `depths`."""
    magnitudes: Annotated[tuple[Magnitude, ...], Field(min_length=1)]
    """The least for each payout in turn, as far as the box pays."""


class Design(Terms):
    """The layer of the modelled loss that the boxes should follow."""

    expected_loss: Probability
    """The target for the first year."""
    attachment: Amount | None = None
    """Of the layer, on each event. The default gives the layer that same expected loss."""
    limit: Positive | None = None
    """Of the layer. The default is the principal."""
    basis: Literal["ground_up", "gross", "net"] = "net"
    """Which of the earthquake model's losses."""
    holdout: Annotated[Number, Field(ge=0.05, le=0.8)] = 0.3
    """The share of events whose losses the design never sees."""


class Boxes(BoxBond, Listed):
    """A bond that pays by an earthquake's cell, depth and magnitude."""

    type: Literal["boxes"]
    """The kind of bond."""
    design: Design | None = None
    """Choose the boxes."""
    boxes: Annotated[tuple[Box, ...], Field(min_length=1)] | None = None
    """Or price these."""

    @model_validator(mode="after")
    def _on_the_grid(self) -> Self:
        self.one_of("design", "boxes")
        refuse_repeats(((box.west, box.south, box.top) for box in self.boxes or ()), "boxes are at")
        for n, box in enumerate(self.boxes or ()):
            off = any(abs(edge / self.cell - round(edge / self.cell)) > 1e-6 for edge in (box.west, box.south))
            if off or box.top not in (0, *self.depths):
                refuse(("boxes", n), "Put its edges on multiples of 'cell', and its top at 0 or one of 'depths'.")
            if len(box.magnitudes) > len(self.payouts) or list(box.magnitudes) != sorted(box.magnitudes):
                refuse(("boxes", n, "magnitudes"), "List them in rising order, and no more than the payouts.")
        return self


AnyBond = Annotated[Steps | Levels | FirstEvent | AggregateThreshold | Boxes, Field(discriminator="type")]
