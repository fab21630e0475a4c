"""The report's order: the decision, what it rests on, and then what went in."""

from datetime import date
from importlib.metadata import version

from . import (
    decision,
    earthquake,
    forecast,
    index,
    inputs,
    losses,
    parametric,
    rates,
    searches,
    spreads,
    stop_loss,
    tariff,
    term_sheet,
)
from .blocks import Document
from .findings import Findings

_SUBJECTS = (
    term_sheet,
    searches,
    index,
    losses,
    tariff,
    earthquake,
    spreads,
    stop_loss,
    forecast,
    parametric,
    rates,
    inputs,
)


def compose(findings: Findings) -> Document:
    study = findings.study
    return Document(
        study.name or "",
        f"{date.today():%d %B %Y} · seed {study.seed} · perilflow {version('perilflow')}",
        findings.currency,
        decision.decide(findings),
        [section for subject in _SUBJECTS for section in subject.sections(findings)],
        len(inputs.warnings(findings)),
    )
