"""Overrides of study keys, such as `losses.years=50000` or `programme.cat_xl.placed=0.9`."""

from typing import Any

from ..models.errors import InputError
from ..models.wording import suggestion

Place = tuple[str | int, ...]


def override(study: dict[str, Any], key: str, value: object) -> Place:
    """Set a dotted key in place and return where it led. A list's item goes by name, or by position from 0."""
    place: list[str | int] = []
    node: Any = study
    *parents, last = key.split(".")
    for part in parents:
        place.append(step := _step(node, part, key))
        if isinstance(node, dict) and node.get(step) in (None, True, False):
            node[step] = {}
        node = node[step]
    place.append(step := _step(node, last, key))
    if value is not None:
        node[step] = value
    elif isinstance(step, int) or step in node:
        node.pop(step)
    else:
        raise InputError(f"--set {key}: there is no such key to remove. {suggestion(last, map(str, node))}")
    return tuple(place)


def _step(node: Any, part: str, key: str) -> str | int:
    if isinstance(node, dict):
        return next((name for name in node if str(name) == part), part)
    if not isinstance(node, list):
        raise InputError(f"--set {key}: '{part}' lies under a plain value, which has no keys.")
    names = [str(item.get("name", n)) if isinstance(item, dict) else str(n) for n, item in enumerate(node)]
    if part in names:
        return names.index(part)
    if part.isdecimal() and int(part) < len(node):
        return int(part)
    raise InputError(f"--set {key}: the list has no item '{part}'. {suggestion(part, names)}")
