"""Showing Prefect a run's progress, and heeding its Cancel button. It stops only the runs of a worker or `serve`."""

import threading
from contextvars import copy_context
from typing import Self
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.runtime import flow_run
from prefect.states import Cancelled

from .artifacts import progress_bar
from .wrappers import CANCELLED, RunCancelled

_EVERY = 1.0


class Contact:
    """With the server, from a thread of its own, so that no stage waits for an answer."""

    def __init__(self, name: str) -> None:
        self.share = 0.0
        """Of the stages, that which is done."""
        self._flow_run, self._ended, self._faults = UUID(flow_run.get_id()), threading.Event(), list[Exception]()
        self._client = get_client(sync_client=True)  # The flow's own, which is open.
        self._thread = threading.Thread(target=copy_context().run, args=(self._keep, name), daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, fault: object, *_: object) -> None:
        self._ended.set()
        self._thread.join(_EVERY if fault else None)  # A run that is stopping does not wait on a silent server.
        if not fault:
            self.check()

    def check(self) -> None:
        """Raises if the run was cancelled, or the server failed."""
        if self._faults:
            raise self._faults[0]

    def _keep(self, name: str) -> None:
        try:
            show, last = progress_bar(name), False
            while not last:
                last = self._ended.wait(_EVERY)
                show(self.share)
                state = self._client.read_flow_run(self._flow_run).state
                if state and (state.is_cancelling() or state.is_cancelled()):
                    raise RunCancelled
        except Exception as fault:
            self._faults.append(fault)


def conclude(flow: object, flow_run: FlowRun, state: State) -> None:
    """A hook for a flow that was cancelled after its last check, which would otherwise stay 'Cancelling'."""
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(flow_run.id, Cancelled(message=CANCELLED), force=True)
