"""From the selected earthquakes to main shocks, with the periods in which they are complete."""

import math

import numpy as np
import pandas as pd
import shapely

from ...data.versions import Version
from ...models.arrays import Ints, stream
from ...models.earthquake.catalogue import Record, convert, decimal_years, maximum_curvature
from ...models.earthquake.declustering import gardner_knopoff, reasenberg
from ...models.earthquake.etas import fit_etas
from ...models.earthquake.geometry import together, widened
from ...models.earthquake.terms import Completeness, Etas, GardnerKnopoff, Preparation, Reasenberg
from ...models.errors import InputError
from ...models.losses.curves import Estimate
from ...models.rates import DAYS_PER_YEAR
from ...models.wording import counted, some, suggestion
from ..job import Job


def decluster(job: Job, catalogue: Version, terms: Preparation, seed: int) -> None:
    rows = _converted(job, catalogue.read("rows"), terms)
    rows["year"] = decimal_years(rows["time"])
    start, end = _period(job, catalogue, rows)
    levels = terms.completeness
    if not levels:
        levels = (
            Completeness.model_validate(
                {"magnitude": maximum_curvature(rows["magnitude"].to_numpy(), terms.bin), "from": 1}
            ),
        )
        job.warnings.append(
            f"The catalogue is taken to be complete from magnitude {levels[0].magnitude:g} for its whole period, by "
            "maximum curvature. Older years seldom are, which understates rates: set 'completeness'."
        )
    record = Record.of(levels, start, end, terms.bin)
    if (least := rows["magnitude"].min()) > (record.lowest_bin + 0.5) * terms.bin:
        job.warnings.append(
            f"The catalogue is said to be complete from magnitude {record.levels[0][0]:g}, but has none below "
            f"{least:.2f}. Empty bins bias b: raise 'completeness'."
        )
    rows["complete"] = record.holds(rows["magnitude"], rows["year"])
    method = terms.decluster
    main: Ints = np.arange(len(rows))
    if isinstance(method, Etas):
        main = _by_etas(job, rows, record, method, catalogue.facts["region"], seed)
    elif isinstance(method, GardnerKnopoff):
        main = gardner_knopoff(rows, method)
    elif isinstance(method, Reasenberg):
        main = reasenberg(rows, method)
    rows["cluster"], rows["main_shock"] = main + 1, main == np.arange(len(rows))
    job.write("catalogue", rows)
    job.facts |= {"levels": record.levels, "end": end, "width": terms.bin, "region": catalogue.facts["region"]}
    job.facts["whole_years"] = [math.ceil(start - 1e-3), math.floor(end + 1e-3) - 1]
    counts = {"events": len(rows), "main_shocks": rows["main_shock"].sum()}
    counts["complete_main_shocks"] = (rows["main_shock"] & rows["complete"]).sum()
    job.report("earthquake.catalogue", counts | {"completeness": record.levels[0][0], "years": end - start})


def record_of(version: Version) -> Record:
    return Record(tuple(map(tuple, version.facts["levels"])), version.facts["end"], version.facts["width"])


def _converted(job: Job, rows: pd.DataFrame, terms: Preparation) -> pd.DataFrame:
    types = rows.get("magnitude_type", pd.Series("", rows.index, dtype="str")).str.lower()
    for rule in terms.conversions:
        if rule.types and not types.isin([name.lower() for name in rule.types]).any():
            raise InputError(
                f"No event has the magnitude type {some(rule.types)}. "
                f"{suggestion(rule.types[0], sorted(set(types) - {''}))}"
            )
    magnitudes, reached = convert(rows["magnitude"].to_numpy(), types, terms.conversions)
    if not (-3 <= magnitudes.min() <= magnitudes.max() <= 10):
        raise InputError(
            f"The conversions give magnitudes from {magnitudes.min():.1f} to {magnitudes.max():.1f}. Correct them."
        )
    if len(others := types[~reached & ~types.str.startswith("mw") & (types != "")]):
        job.warnings.append(
            f"The magnitudes of {counted(len(others), 'event')} are of the types "
            f"{some(others.value_counts().index, 8)}, and are taken as moment magnitudes. Give 'conversions' if they "
            "differ."
        )
    return rows.assign(reported_magnitude=rows["magnitude"], magnitude=magnitudes)


def _period(job: Job, catalogue: Version, rows: pd.DataFrame) -> tuple[float, float]:
    first, last = catalogue.facts["window"]
    seen = rows["year"].min(), rows["year"].max()
    start = float(decimal_years(np.datetime64(first))) if first else seen[0]
    end = float(decimal_years(np.datetime64(last) + np.timedelta64(1, "D"))) if last else seen[1]
    if not (first and last):
        job.warnings.append(
            f"The catalogue is taken to cover {start:.1f} to {end:.1f}. Set 'from' and 'to' to the period that was "
            "searched."
        )
    longest = max(3 * np.diff(rows["year"]).max(initial=0), 0.01 * (end - start))
    if max(seen[0] - start, end - seen[1]) > longest:
        job.warnings.append(
            f"The catalogue's events span only {seen[0]:.1f} to {seen[1]:.1f}. The rest of its window counts as "
            "quiet, which lowers the rates: check 'from' and 'to'."
        )
    return start, end


def _by_etas(job: Job, rows: pd.DataFrame, record: Record, method: Etas, region: str | None, seed: int) -> Ints:
    def held(magnitude: float) -> int:
        return int(((rows["magnitude"] >= magnitude) & (rows["year"] >= record.complete_from(magnitude))).sum())

    least = (
        max((level for level, _ in record.levels), key=held) if method.min_magnitude is None else method.min_magnitude
    )
    epicentres = shapely.multipoints(np.column_stack([together(rows["longitude"]), rows["latitude"]]))
    shape = shapely.from_wkt(region) if region else widened(epicentres.convex_hull, 5)
    start, end = ((float(year) - 1970) * DAYS_PER_YEAR for year in (record.complete_from(least), record.end))
    fit = fit_etas(rows, least - record.width / 2 - 1e-9, (start, end), shape, stream(seed, job.stage))
    rows["background_chance"] = fit.background_chance
    estimates = {name: Estimate(value, fit.errors[name]) for name, value in fit.parameters.items()}
    job.report("earthquake.etas", estimates | {"events": fit.events, "min_magnitude": least})
    if loose := [name for name, error in fit.errors.items() if np.isnan(error)]:
        job.warnings.append(f"The catalogue does not settle the ETAS parameters {some(loose)}, so they have no error.")
    return fit.main_shocks
