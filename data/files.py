"""Checksums, and writes that are either whole or absent."""

import hashlib
import json
import uuid
from pathlib import Path
from typing import Any


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def value_checksum(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def files_match(folder: Path, checksums: dict[str, str]) -> bool:
    try:
        return all(file_checksum(folder / name) == checksum for name, checksum in checksums.items())
    except OSError:
        return False


def write_whole(path: Path, content: Any, drafts: Path | None = None) -> None:
    """Write bytes beside the path, or in `drafts`, and rename them into place."""
    draft = (drafts or path.parent) / f".{uuid.uuid4().hex}.draft"
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_sealed(path: Path, record: dict[str, Any], drafts: Path | None = None) -> None:
    """JSON with its own checksum, so that a changed digit is noticed as surely as a cut."""
    text = json.dumps(record | {"seal": value_checksum(record)}, indent=1, allow_nan=False)
    write_whole(path, text.encode(), drafts)


def read_sealed(path: Path) -> dict[str, Any] | None:
    """The record, or None if it is missing or damaged."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and record.pop("seal", None) == value_checksum(record) else None
