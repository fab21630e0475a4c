"""The figures that an investor reads on a term sheet."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..contracts.layers import exhausts, tranche
from ..losses.curves import Estimate, mean_of
from ..losses.years import YearLosses
from .refit import FittedIndex
from .scenarios import Scenarios
from .search import price_bonds
from .subject import SubjectYears
from .terms import Criteria


def layer_figures(
    subject: SubjectYears, attachment: float, limit: float, index: FittedIndex | None = None
) -> dict[str, Estimate]:
    """A layer's risk. Given the `index` that the years are on, the errors count those of its factors."""
    excess, figures = subject.excess(attachment), {}
    for name, values, start, width in (
        ("attachment_probability", excess > 0, attachment, 0.0),
        (
            "exhaustion_probability",
            exhausts(tranche(attachment, limit, subject.inuring.position.basis), excess),
            attachment + limit,
            0.0,
        ),
        ("expected_loss", np.minimum(excess / limit, 1), attachment, limit),
    ):
        moved = values.astype(float)
        if index and subject.index and subject.trigger != "indemnity":
            moved += index.influence(start, width, subject.index.excess(attachment) <= excess)
        figures[name] = Estimate(float(values.mean()), mean_of(moved, subject.run).standard_error)
    return figures


def tranche_terms(
    subject: SubjectYears, structure: Scenarios, criteria: Criteria, index: FittedIndex | None = None
) -> pd.DataFrame:
    """A row for each tranche of one scenario."""
    rates, rows = price_bonds(subject, structure, criteria).rate[0], []
    for attachment, limit, size, spread in zip(
        structure.attachment[0], structure.limit[0], structure.amount[0], rates, strict=True
    ):
        row = {"size": size, "attachment": attachment, "exhaustion": attachment + limit}
        for name, estimate in layer_figures(subject, attachment, limit, index).items():
            row |= {name: estimate.value, f"{name}_error": estimate.standard_error}
        multiple = spread / row["expected_loss"] if row["expected_loss"] else np.nan
        rows.append(row | {"spread": spread, "multiple": multiple, "premium": spread * size})
    return pd.DataFrame(rows)


def expected_loss_by(
    subject: SubjectYears, structure: Scenarios, parts: Iterable[tuple[YearLosses, Floats]], tag: str
) -> pd.DataFrame:
    """Each tranche's expected loss, split among a tag's values in proportion to the losses that triggered it.

    `parts` are consecutive runs of years, with each row's loss on the bond's trigger.
    """
    layers = list(zip(structure.attachment[0], structure.limit[0], strict=True))
    lost = [subject.paid(attachment, limit) / limit for attachment, limit in layers]
    totals, start = [], 0
    for losses, loss in parts:
        year, values, columns = losses.year_index, losses.tag(tag), {}
        for n, (attachment, _) in enumerate(layers):
            weight = loss
            if subject.inuring.position.basis == "occurrence":
                event = (
                    pd.Series(loss).groupby([year, losses.rows["occurrence"].to_numpy()]).transform("sum").to_numpy()
                )
                weight = loss * np.divide(event - attachment, event, out=np.zeros(len(loss)), where=event > attachment)
            annual = losses.annual(weight)
            per_unit = np.divide(
                lost[n][start : start + losses.years], annual, out=np.zeros(len(annual)), where=annual > 0
            )
            columns[n] = np.bincount(values.codes, weight * per_unit[year], len(values.categories)) / subject.years
        totals.append(pd.DataFrame(columns, index=values.categories))
        start += losses.years
    total = pd.concat(totals).groupby(level=0).sum()
    return total[total.any(axis=1)]
