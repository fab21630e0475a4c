"""A version: the immutable folder of Parquet tables, with its manifest, that one stage wrote for one key."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .files import files_match, read_sealed

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MANIFEST = "manifest.json"
RECEIPTS = "chunks"


@dataclass(frozen=True)
class Version:
    folder: Path
    content: str
    """A checksum of all that later stages may read."""
    manifest: dict[str, Any] = field(compare=False, repr=False)

    @classmethod
    def at(cls, folder: Path) -> "Version | None":
        manifest = read_sealed(folder / MANIFEST)
        return cls(folder, manifest["content"], manifest) if manifest else None

    def is_intact(self) -> bool:
        return files_match(self.folder, self.manifest["checksums"])

    @property
    def results(self) -> dict[str, Any]:
        return self.manifest["results"]

    @property
    def facts(self) -> dict[str, Any]:
        return self.manifest["facts"]

    @property
    def notes(self) -> dict[str, Any]:
        return self.manifest["notes"]

    @property
    def tables(self) -> list[str]:
        files = (name for name in self.manifest["checksums"] if name.endswith(".parquet"))
        return list(dict.fromkeys(name.split("/")[0].removesuffix(".parquet") for name in files))

    def parts(self, table: str) -> list[Path]:
        """A table's files, in order: one, or one for each chunk."""
        names = (
            name for name in self.manifest["checksums"] if name == f"{table}.parquet" or name.startswith(f"{table}/")
        )
        return [self.folder / name for name in names]

    def read(self, table: str, part: int | None = None, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        from . import parquet  # Listing and checking versions should not pay for pandas.

        parts = self.parts(table)
        return parquet.read(parts if part is None else [parts[part]], columns)
