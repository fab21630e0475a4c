"""Years and curves written as Oasis Open Results Data tables."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ..models.losses.years import YearLosses
from .exporting import as_text

_EP_TYPES = {"oep": 1, "oep_tvar": 2, "aep": 3, "aep_tvar": 4}
_FULL_UNCERTAINTY = 2


def write_splt(path: Path, parts: Iterable[YearLosses], years: int, first_year: int, leap: bool) -> None:
    """A sample period loss table with one sample. Tags and an OccurrenceId follow the standard columns."""
    summaries: dict[tuple[str, ...], int] = {}
    with path.open("wb") as file:
        for n, losses in enumerate(parts):
            rows, tags = losses.rows, [tag for tag in losses.tags if tag != "summary_id"]
            dates = pd.Timestamp(2000 if leap else 2001, 1, 1) + pd.to_timedelta(rows["day"].astype(int) - 1, unit="D")
            # An event that strikes twice within an hour stays two occurrences, even without OccurrenceId.
            repeat = rows.groupby(["year", "day", "hour", "event_id"], observed=True)["occurrence"].rank(method="dense")
            summary = np.ones(len(rows), dtype=int)
            for values, members in rows.groupby(losses.tags, observed=True).indices.items() if losses.tags else ():
                summary[members] = summaries.setdefault(values, len(summaries) + 1)
            columns = {
                "Period": rows["year"] - first_year + 1,
                "PeriodWeight": 1 / years,
                "EventId": as_text(rows["event_id"]),
                "Year": rows["year"],
                "Month": dates.dt.month,
                "Day": dates.dt.day,
                "Hour": rows["hour"],
                "Minute": (repeat - 1).clip(upper=59).astype(int),
                "SummaryId": as_text(rows["summary_id"]) if "summary_id" in rows else summary,
                "SampleId": 1,
                "Loss": rows["loss"],
                "ImpactedExposure": 0.0,
                "OccurrenceId": rows["occurrence"],
                **{tag: as_text(rows[tag]) for tag in tags},
            }
            table = pa.Table.from_pandas(pd.DataFrame(columns), preserve_index=False)
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=n == 0))


def write_ept(path: Path, curves: pd.DataFrame) -> None:
    """An exceedance probability table of the whole loss."""
    rarest_first = curves.sort_values("return_period", ascending=False)
    parts = [
        pd.DataFrame({"EPType": code, "ReturnPeriod": rarest_first["return_period"], "Loss": rarest_first[name]})
        for name, code in _EP_TYPES.items()
    ]
    table = pd.concat(parts).assign(SummaryId=1, EPCalc=_FULL_UNCERTAINTY)
    table[["SummaryId", "EPCalc", "EPType", "ReturnPeriod", "Loss"]].to_csv(path, index=False, lineterminator="\n")
