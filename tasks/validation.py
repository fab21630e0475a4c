"""Validation: the suite of a table's kind stops the run on an error, and records warnings."""

from collections.abc import Callable

from ..data.reading.table import FILE, LINE
from ..data.versions import Version
from ..validation import histories, losses, markets, portfolios
from ..validation.checks import Suite, run_suite
from .ingestion import as_read
from .job import Job

_SUITES: dict[str, Callable[..., Suite]] = {
    "rates": markets.rates,
    "prices": markets.prices,
    "curve": markets.curve,
    "ratios": histories.ratios,
    "catalogue": histories.catalogue,
    "maxima": histories.maxima,
    "daily": histories.daily,
    "features": histories.features,
    "loss_record": histories.loss_record,
    "deals": histories.deals,
    "elt": losses.elt,
    "yelt": losses.yelt,
    "sites": portfolios.sites,
    "policies": portfolios.policies,
    "treaties": portfolios.treaties,
    "scope": portfolios.scope,
    "fragility": portfolios.fragility,
    "classes": portfolios.classes,
    "site_losses": portfolios.site_losses,
}


def validate(job: Job, table: Version) -> None:
    read = as_read(job, table)
    suite = _SUITES[table.facts["kind"]](read.rows.drop(columns=[FILE, LINE]), **table.facts["extent"])
    checks, job.warnings = run_suite(suite, read)
    job.write("checks", checks, incidental=True)
