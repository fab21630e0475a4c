"""The report's stage."""

from collections.abc import Mapping

from ..data.versions import Version
from ..report.document import compose
from ..report.findings import Findings
from ..report.page import render
from ..report.workbook import write_workbook
from ..study.schema import Study
from .job import Job


def write(job: Job, study: Study, inputs: Mapping[str, str], versions: Mapping[str, Version]) -> None:
    findings = Findings(study, inputs, versions)
    document = compose(findings)
    (job.folder / "report.html").write_text(render(document), encoding="utf-8")
    write_workbook(job.folder / "report.xlsx", document, findings.results)
    job.keep("report.html")
    job.keep("report.xlsx")
    job.facts["digest"] = document.digest()
