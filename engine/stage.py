"""What a stage is: a function of settings from the study and of upstream versions, and of nothing else."""

import importlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NoReturn, TypeVar, get_args, get_type_hints

from pydantic import BaseModel

from ..store.records import Json
from ..store.versions import Version
from ..study.sources import Located, located
from .extras import Extra

T = TypeVar("T")


@dataclass(frozen=True)
class Setting:
    """A value from the study, and the key under which it stands there."""

    key: str
    value: object

    def __bool__(self) -> NoReturn:
        raise TypeError(f"The setting '{self.key}' only stands for its value. Ask the study itself.")


@dataclass(frozen=True)
class Upstream:
    """Stands for the version that another stage will write. It may be used only once the stage `check` has passed."""

    stage: str
    check: str | None = None


@dataclass(frozen=True)
class Call:
    """A function and its arguments. It is imported only to run, which keeps `status` quick."""

    module: str
    name: str
    arguments: tuple[object, ...] = ()
    options: Mapping[str, object] = field(default_factory=dict)

    def __call__(self, *arguments: object, **options: object) -> "Call":
        return replace(self, arguments=arguments, options=options)

    def load(self) -> Callable[..., object]:
        return getattr(importlib.import_module(self.module), self.name)

    def run(self, versions: Mapping[str, Version], *first: object) -> object:
        def lost(given: object) -> bool:
            return isinstance(given, Upstream) and given.stage not in versions

        def filled(given: object) -> object:
            if isinstance(given, dict):
                return {name: filled(item) for name, item in given.items() if not lost(item)}
            if isinstance(given, Call):
                return given.run(versions)
            if isinstance(given, Upstream):
                return versions[given.stage]
            return given.value if isinstance(given, Setting) else given

        return self.load()(*first, *map(filled, self.arguments), **{k: filled(v) for k, v in self.options.items()})

    def decode(self, facts: Json) -> BaseModel | None:
        """What the function returned, as the type that it declares."""
        declared = get_type_hints(self.load())["return"]
        return (get_args(declared) or [declared])[0].model_validate(facts) if facts else None


def _inputs(*given: object) -> Iterator[Setting | Upstream]:
    for each in given:
        if isinstance(each, Setting | Upstream):
            yield each
        elif isinstance(each, Call):
            yield from _inputs(*each.arguments, *each.options.values())
        elif isinstance(each, dict):
            yield from _inputs(*each.values())
        elif each is not None:
            raise TypeError(f"{each!r} would be in no key. Pass it to the stage as a setting.")


@dataclass(frozen=True)
class Stage:
    name: str
    call: Call
    after: tuple[object, ...] = ()
    """Stages that must pass first, though it reads nothing of theirs."""
    extra: Extra | None = None
    gathers: bool = False
    """Whether it depends on how its upstream versions came about, as well as on their content."""
    tolerant: bool = False
    """Whether it runs without the upstream versions of a branch that failed."""
    branch: str = ""
    """What heads its name, if it belongs to a variant of the study. Its failure then stops that variant alone."""
    links: Mapping[str, str] = field(default_factory=dict)
    """The stages that it needs, from the names that it has for them to those in the run."""

    @property
    def own_name(self) -> str:
        """It computes and is stored under this, so a variant shares versions with the same study run by itself."""
        return self.name.removeprefix(f"{self.branch}.")

    @cached_property
    def settings(self) -> list[Setting]:
        return [each for each in _inputs(self.call) if isinstance(each, Setting)]

    @cached_property
    def needs(self) -> dict[str, str]:
        """As `links`, for every stage that it needs."""
        needed = [each for each in _inputs(self.call, *self.after) if isinstance(each, Upstream)]
        return {name: self.links.get(name, name) for each in needed for name in (each.stage, each.check) if name}

    @property
    def upstream(self) -> list[str]:
        return list(self.needs.values())

    def among(self, found: Mapping[str, T]) -> dict[str, T]:
        """What a run has for the stages that it needs, by its own names for them."""
        return {own: found[name] for own, name in self.needs.items() if name in found}

    def sources(self) -> Iterator[tuple[str, Located]]:
        """The files that it reads, each with its key in the study."""
        for setting in () if self.gathers else self.settings:
            yield from ((key, source) for key, _, source in located(setting.value, setting.key))

    @property
    def inputs(self) -> dict[str, str | None]:
        return {key: source.file for key, source in self.sources()}
