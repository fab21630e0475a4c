"""Serving a study on a schedule."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from prefect.deployments.runner import EntrypointType
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule

from ..models.errors import InputError
from ..store.records import Json
from .connection import connected
from .pipeline import renewal


def schedule_of(cron: str, timezone: str) -> Schedule:
    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f"--cron '{cron}' is not a schedule. Write minute, hour, day, month and weekday, such as '0 6 * * 1'."
        ) from None


def serve(api: str, name: str, schedule: Schedule | None, parameters: Json, ready: Callable[[], None]) -> None:
    """Register a deployment, and run it as it falls due until interrupted. It is paused on the way out."""
    with connected(api):
        deployment = renewal.to_deployment(
            name=name.translate(str.maketrans("/%&><", "-----")),
            schedule=schedule,
            parameters=parameters,
            description=f"Runs {Path(parameters['study']).name}. A custom run can redo one stage or override keys.",
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        runner = Runner(name="perilflow", query_seconds=5, prefetch_seconds=1, limit=1, pause_on_shutdown=True)
        runner.add_deployment(deployment)  # type: ignore[arg-type]
        ready()
        asyncio.run(runner.start())
