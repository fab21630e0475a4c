"""Units of a weather index."""

from .errors import InputError
from .wording import suggestion

SPEEDS = {"m/s": 1.0, "dm/s": 0.1, "km/h": 1 / 3.6, "kt": 1852 / 3600, "mph": 0.44704}
_LENGTHS = {"mm": 1.0, "0.1mm": 0.1, "cm": 10.0, "in": 25.4}
_SPELLINGS = {"kts": "kt", "kn": "kt", "knot": "kt", "knots": "kt", "kmh": "km/h", "kph": "km/h", "0.1m/s": "dm/s"}
STRONGEST_GUST = 113.2
"""In m/s, on Barrow Island in 1996 (World Meteorological Organization)."""


def standard(unit: str) -> str:
    plain = unit.lower().replace(" ", "")
    return _SPELLINGS.get(plain, plain)


def conversion(given: str, wanted: str) -> float:
    given, wanted = standard(given), standard(wanted)
    for sizes in (SPEEDS, _LENGTHS):
        if given in sizes and wanted in sizes:
            return sizes[given] / sizes[wanted]
    if given != wanted:
        odd = wanted if given in SPEEDS | _LENGTHS else given
        raise InputError(f"Values in {given} cannot be turned into {wanted}. {suggestion(odd, SPEEDS | _LENGTHS)}")
    return 1.0
