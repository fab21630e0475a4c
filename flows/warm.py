"""Running one study again and again, with Prefect's server and the stages' code kept between runs."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

from ..models.errors import ServerError
from ..store.runs import Run
from ..study.loading import load_study
from ..tasks.plan import plan
from .environment import known_server
from .launch import as_flow, prefect_up
from .proxies import is_local


@dataclass
class Warm:
    study: Path
    store: Path
    overrides: list[str]
    workers: int | None
    connection: ExitStack
    """Holds the server, from the first run until the caller closes it."""
    _api: str | None = None

    def run(self) -> Run:
        file = load_study(self.study, self.overrides)
        if self._api and is_local(self._api):
            # A `perilflow ui` may have been stopped since, and Prefect's own client would try for a minute.
            with suppress(ServerError), self._until_it_fails():
                httpx.get(f"{self._api}/health", verify=False, trust_env=False, timeout=60)
        if not self._api:
            self.connection.enter_context(prefect_up(known_server(), plan(file), self.workers))
            self._api = known_server()
        with self._until_it_fails():
            return as_flow(file, self.store, None, None, self.overrides, self.workers, None)

    @contextmanager
    def _until_it_fails(self) -> Iterator[None]:
        try:
            yield
        except httpx.HTTPError:
            self._api = None
            with self.connection.pop_all():  # It words the fault.
                raise
