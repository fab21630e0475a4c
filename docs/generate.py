"""Writes study.md from the study's schema: `make docs`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from perilflow.study.schema import Study
from perilflow.study.sources import Source

INTRODUCTION = """# The study file

A study is YAML 1.2. Paths are relative to the file. Rates and shares are decimals, or carry a `%`. Amounts may be
written `150e6`, `150m`, `1.2bn` or `500k`. An unknown key is an error. `perilflow init` writes examples, and a JSON
Schema that gives editors completion. This page is generated from that schema by `make docs`.

Every key that takes a `file` also takes the keys of [Source](#source).
"""
_WORDS = {"integer": "whole number", "string": "text", "boolean": "true or false"}


def kind_of(schema: dict[str, Any]) -> str:
    if "$ref" in schema:
        name = schema["$ref"].split("/")[-1]
        return f"[{name}](#{name.lower()})"
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(dict.fromkeys(kind_of(option) for option in options if option.get("type") != "null"))
    if "const" in schema or "enum" in schema:
        return " or ".join(f"`{value}`" for value in schema.get("enum") or [schema["const"]])
    if schema.get("type") == "array":
        return f"list of {kind_of(schema.get('items') or schema['prefixItems'][0])}"
    if schema.get("type") == "object":
        values = schema["additionalProperties"]
        return f"names to {'any values' if values is True else kind_of(values)}"
    return schema.get("format") or _WORDS.get(schema["type"], schema["type"])


def section(name: str, schema: dict[str, Any]) -> Iterator[str]:
    yield f"\n## {name}\n\n{schema.get('description', '')}\n\n| Key | Takes | Default | Meaning |\n|---|---|---|---|"
    for key, field in schema["properties"].items():
        if name == "Source" or "file" not in schema["properties"] or key == "file" or key not in Source.model_fields:
            default = field.get("default")
            shown = (
                "" if default is None or isinstance(default, dict | list) else f"`{json.dumps(default).strip(chr(34))}`"
            )
            needed = key in schema.get("required", ()) or ("const" in field and key in ("type", "law"))
            meaning = " ".join(field.get("description", "").split())
            yield f"| `{key}` | {kind_of(field)} | {'required' if needed else shown} | {meaning} |"


def page() -> str:
    schema = Study.model_json_schema()
    sections = {"Study": schema} | dict(sorted((schema["$defs"] | {"Source": Source.model_json_schema()}).items()))
    return INTRODUCTION + "\n".join(line for name, part in sections.items() for line in section(name, part)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("study.md").write_text(page(), encoding="utf-8")
