"""QuakeML 1.2 as rows: each event's preferred origin and magnitude."""

from typing import Any, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...models.errors import InputError

FIELDS = ("event_id", "time", "latitude", "longitude", "depth_m", "magnitude", "magnitude_type", "event_type")


def read_quakeml(name: str, data: bytes) -> list[tuple[int, dict[str, str]]]:
    """Each event's line and fields. Only one event's tree is in memory at a time."""
    parser, events = expat.ParserCreate(namespace_separator="}"), []
    builder: TreeBuilder | None = None
    line = depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal builder, line, depth
        if builder is None and tag.rpartition("}")[2] == "event":
            builder, line = TreeBuilder(), parser.CurrentLineNumber
        if builder is not None:
            builder.start(tag.rpartition("}")[2], attributes)
            depth += 1

    def end(tag: str) -> None:
        nonlocal builder, depth
        if builder is not None:
            element, depth = builder.end(tag.rpartition("}")[2]), depth - 1
            if not depth:
                events.append((line, _fields(element, f"{name}, line {line}")))
                builder = None

    def declared(*_: Any) -> NoReturn:
        raise InputError(f"{name}, line {parser.CurrentLineNumber}: XML entities are not read. Remove the DOCTYPE.")

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, declared
    parser.CharacterDataHandler = lambda text: builder.data(text) if builder else None
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise InputError(f"{name}, line {error.lineno}: The XML is damaged or cut short. Export it again.") from None
    return events


def _fields(event: Element, place: str) -> dict[str, str]:
    found = {"event_id": event.get("publicID", ""), "event_type": event.findtext("type", "")}
    origin = {
        "time": "time/value",
        "latitude": "latitude/value",
        "longitude": "longitude/value",
        "depth_m": "depth/value",
    }
    for tag, paths in (("origin", origin), ("magnitude", {"magnitude": "mag/value", "magnitude_type": "type"})):
        options, wanted = event.findall(tag), event.findtext(f"preferred{tag.capitalize()}ID", "").strip()
        chosen = [option for option in options if option.get("publicID") == wanted] or options
        if len(chosen) > 1:
            raise InputError(f"{place}: The event has several {tag}s and prefers none of them. Export it again.")
        found |= {name: option.findtext(path, "") for option in chosen for name, path in paths.items()}
    return found
