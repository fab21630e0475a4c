"""Talking to a Prefect server, and leaving a run's history in it whole."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from uuid import UUID

from prefect import settings
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.states import Crashed

from ..data.leases import STORE_LOCK, leases
from ..data.store import Store
from ..models.errors import InputError, ServerError
from ..tasks.orchestration import last_task_run

_PATIENCE = 5.0


class _NoTraceback(logging.Filter):
    """Bad input is told by its message alone, in Prefect's logs as at the terminal."""

    def filter(self, record: logging.LogRecord) -> bool:
        if record.exc_info and isinstance(record.exc_info[1], InputError):
            record.exc_info = None
        return True


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_NoTraceback())


@contextmanager
def connected(api: str, temporary: bool = False) -> Iterator[None]:
    with settings.temporary_settings({settings.PREFECT_API_URL: api}), get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            raise ServerError(
                f"The Prefect server at {api} does not answer ({fault}). Start it, or unset PREFECT_API_URL in your "
                "environment and your Prefect profile to run without one."
            )
        try:
            yield
        finally:
            APILogWorker.drain_all(timeout=_PATIENCE)
            EventsWorker.drain_all(timeout=_PATIENCE)
            if temporary:
                _await_history(api)


def _await_history(api: str) -> None:
    """The server records tasks in batches and in order, so once the last is there they all are."""
    deadline, last = time.monotonic() + _PATIENCE, last_task_run.pop(api, None)
    with get_client(sync_client=True) as client:
        while last and time.monotonic() < deadline:
            with suppress(Exception):
                if (state := client.read_task_run(last).state) and state.is_final():
                    return
            time.sleep(0.05)


def mark_killed_runs(store: Store) -> None:
    """A killed run cannot report its own end, and would show as running for ever."""
    with store.lock(STORE_LOCK):
        dead = [lease for lease in leases(store) if not lease.is_live()]
        flow_runs = [name for lease in dead for name in lease.claims("flow")]
        for lease in dead:
            lease.remove()
    with get_client(sync_client=True) as client:
        for name in flow_runs:
            with suppress(Exception):  # It may have run against another server.
                if (state := client.read_flow_run(UUID(name)).state) and not state.is_final():
                    client.set_flow_run_state(UUID(name), Crashed(message="Its process was killed."), force=True)
