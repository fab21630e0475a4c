"""Starting a run: straight from the store when nothing is out of date, and otherwise as a Prefect flow."""

import json
import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from ..engine.execution import Execution, executing, select
from ..engine.stage import Stage
from ..store.runs import Run, open_run
from ..store.store import Store
from ..study.loading import Overrides, load_study
from ..tasks.plan import plan
from .environment import known_server
from .progress import Progress, listener
from .server import start_server
from .workers import check_workers


def renewal(
    study: str | os.PathLike[str],
    *,
    store: str | os.PathLike[str] = "artefacts",
    overrides: Overrides = (),
    stage: str | None = None,
    from_stage: str | None = None,
    workers: int | None = None,
    dask: str | None = None,
) -> Run:
    """Run what is out of date in a study, as `perilflow run` does. Bad input raises `InputError`.

    `overrides` maps dotted study keys to values. `stage` recomputes one stage and stops there, and `from_stage`
    recomputes one and all that depends on it. Chunks run on `workers` threads, or on the `dask` scheduler.
    """
    check_workers(workers, dask)
    settings = _as_settings(overrides)
    file = load_study(study, settings)
    selection, api = select(plan(file), stage, from_stage), known_server()
    with executing(file, selection, Store(store)) as execution:
        stale = _out_of_date(execution)
        if not api and not stale:
            (run := execution.as_run()).save()
            return run
    with ExitStack() as stack:
        (listener.get() or Progress()).waiting("Connecting to Prefect" if api else "Starting Prefect")
        server = None if api else stack.enter_context(start_server())
        # These imports overlap the server's start.
        from . import cancelling, connection, pipeline
        from .wrappers import finished

        for due in stale:
            due.warm_up()
        if server:
            server.wait_until_ready()
        with connection.connected(server.api if server else str(api), temporary=bool(server)):
            title = pipeline.run_title(file.name, stage, from_stage)
            flow = pipeline.renewal.with_options(flow_run_name=title, on_cancellation=[cancelling.conclude])
            arguments = (str(file.path), str(Path(store).absolute()), stage, from_stage, settings, workers, dask)
            run_id = finished(flow(*arguments, return_state=True))
    return open_run(run_id, Path(store))


def _as_settings(overrides: Overrides) -> list[str]:
    """As `key=value` lines, which is how the flow's form shows them. JSON is YAML."""
    if isinstance(overrides, Mapping):
        plain = lambda value: value.item() if hasattr(value, "item") else str(value)  # noqa: E731
        return [f"{key}={json.dumps(value, default=plain)}" for key, value in overrides.items()]
    return [overrides] if isinstance(overrides, str) else list(overrides)


def _out_of_date(execution: Execution) -> list[Stage]:
    try:
        return execution.out_of_date()
    except OSError:
        return execution.selection.stages  # The flow reads the files again, with retries.
