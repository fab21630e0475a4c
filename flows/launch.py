"""Starting a run: straight from the store when nothing is out of date, and otherwise as a Prefect flow."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..engine.execution import Execution, Selection, executing, select
from ..engine.schedule import one_blas_thread
from ..engine.stage import Stage
from ..engine.warming import warmed_up
from ..models.walk import WalkFacts
from ..store.runs import Run, open_run
from ..store.store import Store
from ..store.versions import Version
from ..study.loading import Overrides, StudyFile, load_study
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
    Where bad input stops only some alternatives, the error's `run` has all the rest.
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
    with prefect_up(api, stale, workers):
        return as_flow(file, Path(store), stage, from_stage, settings, workers, dask)


def as_flow(file: StudyFile, store: Path, stage: str | None, from_stage: str | None, *others: object) -> Run:
    from . import pipeline
    from .wrappers import finished

    flow = pipeline.titled(pipeline.run_title(file.name, stage, from_stage))
    state = flow(str(file.path), str(store.absolute()), stage, from_stage, *others, return_state=True)
    return open_run(finished(state), store)


def walk(before: Run, after: Run, figures: Sequence[str], workers: int | None = None) -> Version[WalkFacts]:
    """The states between the runs are stored as any stage is, so a second walk computes nothing."""
    from ..tasks.walk.plan import plan_walk  # It needs pandas, which a cached run does not.

    check_workers(workers, None)
    after.store.create()
    file, stages = plan_walk(before, after, figures)
    with executing(file, Selection(stages), after.store) as execution:
        if not (stale := _out_of_date(execution)):
            return execution.versions[stages[-1].name].holding(WalkFacts.model_validate)
    with prefect_up(known_server(), stale, workers):
        from . import contact, pipeline
        from .wrappers import finished

        flow = pipeline.walk.with_options(on_cancellation=[contact.conclude])
        folder = finished(flow(before.id, after.id, list(figures), str(after.store.root), workers, return_state=True))
    version = Version.at(Path(folder))
    assert version is not None
    return version.holding(WalkFacts.model_validate)


@contextmanager
def prefect_up(api: str | None, stale: Sequence[Stage], workers: int | None) -> Iterator[None]:
    """Connected to the server that is known, or else to a temporary one."""
    with ExitStack() as stack:
        (listener.get() or Progress()).waiting("Connecting to Prefect" if api else "Starting Prefect")
        server = None if api else stack.enter_context(start_server())
        # These imports overlap the server's start. Prefect would leave FastAPI's until the flow is called.
        import fastapi.encoders  # noqa: F401

        from ..store import parquet
        from . import connection, pipeline  # noqa: F401
        from .runners import cores

        stack.enter_context(warmed_up(stale, workers or cores()))
        with one_blas_thread():
            parquet.warm_up()
        with connection.connected(server.api if server else str(api), server):
            yield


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
