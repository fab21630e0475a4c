"""The tables that the earthquake model uses unless a study gives its own. docs/earthquake.md credits them."""

from pathlib import Path

FRAGILITY, CLASSES = (Path(__file__).with_name(name) for name in ("fragility.csv", "classes.csv"))
