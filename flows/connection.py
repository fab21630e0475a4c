"""Talking to a Prefect server, and leaving a run's history in it whole."""

import logging
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from uuid import UUID

import httpx
from prefect import settings
from prefect.client.orchestration import get_client
from prefect.context import SyncClientContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.states import Crashed

from ..models.errors import InputError, ServerError
from ..store.leases import STORE_LOCK, leases
from ..store.store import Store
from .environment import running_ui, setting
from .proxies import direct_to, is_local
from .server import Server
from .wrappers import last_task_run

# Seconds to wait for a server to take a run's history. One on a busy machine is slow, and a stopped run is in a hurry.
_PATIENCE, _HASTE = 60.0, 5.0


class _NoTraceback(logging.Filter):
    """Bad input is told by its message alone, in Prefect's logs as at the terminal."""

    def filter(self, record: logging.LogRecord) -> bool:
        if record.exc_info and isinstance(record.exc_info[1], InputError):
            record.exc_info = None
        return True


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_NoTraceback())


@contextmanager
def connected(api: str, temporary: Server | None = None) -> Iterator[None]:
    """A `temporary` server may still be starting, and is waited for only once all else is ready."""
    ours = bool(temporary) or api == running_ui()
    updates = {settings.PREFECT_API_URL: api} | (_for_our_server() if ours else {})
    with direct_to(api), settings.temporary_settings(updates), ExitStack() as stack:
        try:
            shared = SyncClientContext()  # Each new client would load the certificates again.
            if temporary:
                temporary.wait_until_ready()
            stack.enter_context(shared.client).hello()  # Unlike the health check, this asks for the password.
            stack.enter_context(shared)
        except (httpx.HTTPError, httpx.InvalidURL, ImportError, ValueError) as fault:  # Or a proxy is unusable.
            raise _failure(api, ours, fault) from None
        for sender in (EventsWorker, APILogWorker):
            sender.instance()  # They connect while the flow run is made, and not during its first stages.
        patience = _PATIENCE
        try:
            yield
        except httpx.HTTPError as fault:
            patience = 0
            raise _failure(api, ours, fault) from None
        except KeyboardInterrupt:
            patience = _HASTE
            raise
        finally:
            APILogWorker.drain_all(timeout=patience)
            EventsWorker.drain_all(timeout=patience)
            if temporary:
                _await_history(api, patience)


def _for_our_server() -> dict[Any, object]:
    """The user's own may suit another server. A call must outlast the minute that ours waits for its database."""
    ours: dict[Any, object] = {settings.PREFECT_API_REQUEST_TIMEOUT: 90, settings.PREFECT_CLIENT_MAX_RETRIES: 5}
    if password := setting("server.api.auth_string"):
        ours[settings.PREFECT_API_AUTH_STRING] = password
    return ours


def _failure(api: str, ours: bool, fault: Exception) -> ServerError:
    status = fault.response.status_code if isinstance(fault, httpx.HTTPStatusError) else None
    if status in (401, 403):
        mend = "Give its password in PREFECT_API_AUTH_STRING, or for Prefect Cloud a key in PREFECT_API_KEY."
        return ServerError(f"The Prefect server at {api} refuses access (status {status}). {mend}")
    proxied = not is_local(api) and urllib.request.getproxies().keys() - {"no"}
    mend = (
        "Finished stages are kept, so run again."
        if ours
        else "Start it, or unset PREFECT_API_URL to run without one: it is read from the environment, .env, "
        "prefect.toml, pyproject.toml and your Prefect profile."
        + (" If your proxy cannot reach it, list it in NO_PROXY." if proxied else "")
    )
    reason = f"status {status}" if status else str(fault) or type(fault).__name__
    return ServerError(f"The Prefect server at {api} does not answer ({reason}). {mend}")


def _await_history(api: str, patience: float) -> None:
    """The server records tasks in batches and in order, so once the last is there they all are."""
    deadline, last = time.monotonic() + patience, last_task_run.pop(api, None)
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
