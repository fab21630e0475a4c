"""The suite for earthquake catalogues."""

import pandas as pd

from .checks import Check, Suite, between, highest, present, typed


def catalogue(rows: pd.DataFrame) -> Suite:
    derived = rows.assign(gap=rows["time"].dt.year.diff().fillna(0))
    checks = [
        typed("magnitude", "float64"),
        present("magnitude"),
        Check("ranges", "magnitudes lie between −3 and 10", between("magnitude", -3, 10),
              "is not a magnitude from −3 to 10. Correct it, or leave it empty if it is unknown."),
        Check("gaps", "every year has an event", between("gap", None, 1),
              "The catalogue skips whole years before {examples} ({count}). They count as quiet "
              "years; if it was not recording then, move 'from'.", shown="time", error=False),
        Check("magnitude", "the largest magnitude is between 4 and 9.6", highest("magnitude", 4, 9.6),
              "The catalogue's largest magnitude is {observed:g}. Check that it is the one meant.", error=False),
    ]  # fmt: skip
    for column, most in (("latitude", 90), ("longitude", 360)):
        if column in rows:
            problem = f"is not a {column} in degrees. Correct it."
            checks.append(Check("ranges", f"{column}s are in degrees", between(column, -most, most), problem))
    if "depth" in rows:
        problem = "is not a depth in km, once converted. Correct it, or 'depth_unit'."
        checks.append(Check("ranges", "depths lie between −10 and 800 km", between("depth", -10, 800), problem))
    identity = [name for name in ("time", "latitude", "longitude") if name in rows]
    derived["repeat"] = rows.duplicated(identity).astype(int)
    problem = "The catalogue lists an event again with other details at {examples} ({count}). Both are kept: if they "
    problem += "are one event, remove a row, or select one list with 'where'."
    checks.append(
        Check("duplicates", "no event is listed twice", between("repeat", 0, 0), problem, "time", error=False)
    )
    return Suite("catalogue", derived, checks)
