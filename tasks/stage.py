"""What a stage is, and the recipe from which its key is made."""

import importlib
import importlib.metadata
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, reduce
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ..data.files import file_checksum, value_checksum
from ..data.versions import FORMAT, Version
from ..study.loading import StudyFile
from ..study.sources import Located
from .extras import NEEDED_BY, versions_of

_CODE = ("tasks", "report", "validation", "data", "study", "models")
_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "numba", "statsmodels", "shapely", "great-expectations", "plotly")


@dataclass(frozen=True)
class Setting:
    """A value from the study, and the key under which it stands there."""

    key: str
    value: Any


@dataclass(frozen=True)
class Stage:
    """A function of the settings and upstream versions named here, and of nothing else: that is what its key holds."""

    name: str
    function: str
    """`module.function` within this folder. It is imported only to run, which keeps `status` quick."""
    settings: Mapping[str, Setting]
    """By the function's argument."""
    needs: Mapping[str, str]
    """The stages whose versions it takes, by the function's argument."""
    after: tuple[str, ...] = ()
    """Stages that must pass first, though it reads nothing of theirs."""
    gathers: bool = False
    """Whether it takes all those as `versions`, and depends on how they came about as well as on their content."""

    @property
    def section(self) -> str:
        return self.name.split(".")[0]

    @property
    def upstream(self) -> list[str]:
        return list(dict.fromkeys([*self.needs.values(), *self.after]))

    @property
    def extra(self) -> str | None:
        return NEEDED_BY.get(self.function.rsplit(".", 1)[0])

    def load(self) -> Callable[..., None]:
        module, function = self.function.rsplit(".", 1)
        return getattr(importlib.import_module(f".{module}", __package__), function)

    def warm_up(self) -> None:
        """Import the function, and let its module load or compile its kernels."""
        getattr(sys.modules[self.load().__module__], "warm_up", lambda: None)()

    def sources(self) -> Iterator[tuple[str, Located]]:
        """The files that it reads, each with its key in the study."""
        for setting in () if self.gathers else self.settings.values():
            yield from ((key, source) for key, _, source in _located(setting.value, setting.key, ()))


def _located(value: Any, key: str, path: tuple[Any, ...]) -> Iterator[tuple[str, tuple[Any, ...], Located]]:
    if isinstance(value, Located) and value.file:
        yield key, path, value
    if isinstance(value, BaseModel):
        for name, item in value:
            yield from _located(item, f"{key}.{name}", (*path, name))
    elif isinstance(value, tuple):
        for n, item in enumerate(value):
            label = getattr(item, "name", n if len(value) > 1 else None)
            yield from _located(item, key if label is None else f"{key}.{label}", (*path, n))


@dataclass(frozen=True)
class Recipe:
    """All that decides a stage's output. It holds no path, clock or worker count."""

    stage: str
    settings: list[tuple[str, Any]]
    files: dict[str, list[str]]
    upstream: dict[str, str]
    code: str

    @property
    def key(self) -> str:
        return value_checksum([FORMAT, self.stage, self.settings, self.files, self.upstream, self.code])

    def as_json(self) -> dict[str, Any]:
        settings = [list(pair) for pair in self.settings]
        return {"settings": settings, "files": self.files, "upstream": self.upstream, "code": self.code}


def recipe_of(stage: Stage, study: StudyFile, versions: Mapping[str, Version]) -> Recipe:
    """The recipe is whole once `versions` has every upstream stage."""
    settings = [(setting.key, _plain(setting.value, stage.gathers)) for setting in stage.settings.values()]
    known = {name: versions[name] for name in stage.upstream if name in versions}
    upstream = {name: version.manifest["key"] if stage.gathers else version.content for name, version in known.items()}
    code = fingerprint() + (versions_of(stage.extra) if stage.extra else "")
    return Recipe(stage.name, settings, input_checksums(stage, study), upstream, code)


def input_checksums(stage: Stage, study: StudyFile) -> dict[str, list[str]]:
    return {key: [file_checksum(path) for path in study.files(source, key)] for key, source in stage.sources()}


def _plain(value: Any, paths: bool) -> Any:
    if isinstance(value, BaseModel):
        left_out: dict[Any, Any] = {}
        for _, path, _ in () if paths else _located(value, "", ()):
            reduce(lambda within, step: within.setdefault(step, {}), path, left_out)["file"] = True
        return value.model_dump(mode="json", exclude=left_out)
    return [_plain(item, paths) for item in value] if isinstance(value, list | tuple) else value


@cache
def fingerprint() -> str:
    """Of the package's code and the numerical libraries, since a change in either may change a result."""
    package = Path(__file__).parents[1]
    files = (path for folder in _CODE for path in sorted((package / folder).rglob("*")))
    code = [file_checksum(path) for path in files if path.suffix in (".py", ".html", ".css", ".js", ".csv")]
    return value_checksum([code, [importlib.metadata.version(name) for name in _LIBRARIES]])
