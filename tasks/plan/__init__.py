"""The stages of a study, in order. This is the one place that declares them; `run` and `status` both read it."""

from collections.abc import Sequence

from ...study.loading import StudyFile
from ..stage import Setting, Stage
from .bonds import bond_stages, rate_stages
from .earthquake import earthquake_stages
from .losses import loss_stages, programme_stages
from .spreads import spread_stages
from .stop_loss import stop_loss_stages
from .structuring import structuring_stages
from .tariff import tariff_stages

_READING = (".ingest", ".validate", ".check")


def input_stages(stages: Sequence[Stage]) -> list[Stage]:
    """Those that read and check the inputs, with the calibrations that the checks need."""
    wanted = {each.name for each in stages if each.name.endswith(_READING)}
    for each in reversed(stages):
        wanted.update(each.upstream if each.name in wanted else ())
    return [each for each in stages if each.name in wanted]


def plan(file: StudyFile) -> list[Stage]:
    study, stages = file.study, list[Stage]()
    if study.rates:
        stages += rate_stages(study.rates)
    if study.earthquake:
        stages += earthquake_stages(study.earthquake, study)
    if study.tariff:
        stages += tariff_stages(study.tariff, study)
    if study.spreads:
        stages += spread_stages(study.spreads.deals, study)
    for bond in study.parametric:
        stages += bond_stages(bond, study)
    if study.stop_loss:
        stages += stop_loss_stages(study.stop_loss, study)
    if study.losses:
        stages += loss_stages(study.losses, study)
        if study.programme or study.diversification:
            stages += programme_stages(study, study.losses)
        if study.structuring:
            stages += structuring_stages(study.structuring, study, study.losses)
    inputs = {key: source.file for each in stages for key, source in each.sources()}
    shown = {"study": Setting("", study.model_copy(update={"name": file.name})), "inputs": Setting("inputs", inputs)}
    return [*stages, Stage("report", "report.write", shown, {}, tuple(s.name for s in stages), gathers=True)]
