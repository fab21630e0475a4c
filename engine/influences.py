"""What a version keeps so that a change in one of its results can be given its paired error."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from ..models.losses.estimates import Estimate, Influence, difference
from ..store.versions import Version

TABLE = "influences"


def as_table(influences: Mapping[str, Influence]) -> pd.DataFrame:
    batches = [each.batches.astype(np.float32) for each in influences.values()]
    years = [each.years for each in influences.values()]
    return pd.DataFrame({"result": list(influences), "years": years, "batches": batches})


def estimates_in(versions: Iterable[Version]) -> dict[str, Estimate]:
    """Every numeric result. One that does not come from simulated years has no influence."""
    found = {}
    for version in versions:
        rows = version.read(TABLE).itertuples(index=False) if TABLE in version.tables else ()
        kept = {key: Influence(years, batches.astype(float)) for key, years, batches in rows}
        for key, value in version.results.items():
            if not isinstance(value, str) and not key.endswith(".standard_error"):
                error = version.results.get(f"{key}.standard_error", np.nan)
                found[key] = Estimate(value, error, partial(kept.__getitem__, key) if key in kept else None)
    return found


def change_in(after: Estimate, before: Estimate) -> Estimate:
    """A figure that has kept its value and its error has not been touched."""
    return Estimate(0.0, 0.0 * after.standard_error) if after == before else difference(after, before)
