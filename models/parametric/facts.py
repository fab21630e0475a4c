"""What the stages of parametric bonds hand on."""

from ..facts import Facts, Ingested, Seasons
from .extremes import GEV
from .laws import Law
from .rounding import EXACT, Rounding


class LossRecordFacts(Ingested, Seasons):
    pass


class IndexRecordFacts(Ingested, Seasons):
    window_inception: str | None = None
    coverage: float = 1.0
    file_unit: str | None = None


class MaximaFacts(Facts):
    below: float
    """The value under which a year with no maximum stayed."""
    unit: str | None
    factor: float
    """From the file's unit to that one."""


class _Rounded(Facts):
    rounding: Rounding = EXACT
    """That which prices the bond."""
    seen: Rounding = EXACT
    """That which the record shows, where the study is silent."""


class IndexFacts(_Rounded):
    law: GEV
    unit: str | None
    below: float | None = None
    seen_law: GEV | None = None
    """Fitted to the record as rounded."""


class DepthFacts(_Rounded):
    law: Law
    observations: int
