"""Heeding Prefect's Cancel button. Prefect itself stops only the runs that a worker or `serve` started."""

import time
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.runtime import flow_run
from prefect.states import Cancelled

from .wrappers import CANCELLED, RunCancelled

_EVERY = 1.0


class Watch:
    """Asks the server, between stages and chunks, whether the run or one of its subflows was cancelled."""

    def __init__(self) -> None:
        self._flow_runs: list[UUID] = []
        self._asked = time.monotonic()

    def include_current(self) -> None:
        self._flow_runs.append(UUID(flow_run.get_id()))

    def check(self, now: bool = False) -> None:
        if not now and time.monotonic() - self._asked < _EVERY:
            return
        stopped = {"id": {"any_": self._flow_runs}, "state": {"type": {"any_": ["CANCELLING", "CANCELLED"]}}}
        with get_client(sync_client=True) as client:
            if client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(stopped), limit=1):
                raise RunCancelled
        self._asked = time.monotonic()


def conclude(flow: object, flow_run: FlowRun, state: State) -> None:
    """A hook for a flow that was cancelled after its last check, which would otherwise stay 'Cancelling'."""
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(flow_run.id, Cancelled(message=CANCELLED), force=True)
