"""The programme's stage."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...engine.plan import Plan, keyed, late, setting
from ...store.versions import Version
from ...study.schema import Study
from ..losses.plan import Years
from ..spreads.plan import fits_named

if TYPE_CHECKING:
    from ...models.programme.facts import ProgrammeFacts
    from ...models.spreads.facts import SpreadFacts
    from . import covers
else:
    [covers] = late(__package__, "covers")


def add_programme(
    plan: Plan, study: Study, losses: Years, fits: Version[SpreadFacts] | None
) -> Version[ProgrammeFacts]:
    top, periods = keyed("", study), setting("losses.return_periods", losses.terms.periods)
    return plan.add("programme.apply", covers.apply)(
        top.programme, periods, top.diversification, losses.years, fits if any(fits_named(study.programme)) else None
    )
