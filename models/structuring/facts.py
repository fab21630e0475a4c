"""What the stages of a bond's structuring hand on."""

from ..facts import Facts
from ..losses.facts import YearFacts
from ..programme.covers import Cover
from .inuring import Inuring
from .terms import FactorFit, Method, Position, Shape, TrancheSearch, Trigger


class SubjectFacts(YearFacts):
    position: Position
    covers: tuple[Cover, ...]
    by_row: bool
    """Whether a search must look at occurrences."""

    @property
    def inuring(self) -> Inuring:
        return Inuring(self.position, self.covers)


class SearchFacts(Facts):
    classes: list[str] = []  # noqa: RUF012
    tranche: TrancheSearch | None = None
    shape: Shape | None = None
    infeasible: str | None = None
    """Why there is no best scenario."""


class PayoutFacts(Facts):
    by: str
    terms: FactorFit
    method: Method
    layer: tuple[float, float]
    """The attachment and the limit that the factors are fitted to."""
    stated: bool
    """Whether that layer is the study's, and no search's."""
    fitting_years: int


class BasisRiskFacts(Facts):
    basin: str


class TriggerFacts(Facts):
    trigger: Trigger


class TermSheetFacts(TriggerFacts):
    issued: list[int]
    """The places of its tranches among those that were searched."""
    peril: str | None
