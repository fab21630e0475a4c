"""Defaults for Prefect and Great Expectations, and finding a Prefect server without importing Prefect."""

import os
import sys
import tomllib
from pathlib import Path

from filelock import FileLock, Timeout

# Loss data is confidential, and the product calls no outside host.
PRIVATE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "GX_ANALYTICS_ENABLED": "false",
}


def keep_private() -> None:
    for name, value in PRIVATE.items():
        os.environ.setdefault(name, value)


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser().absolute()


def ui_lock() -> FileLock:
    """Held by `perilflow ui` for as long as it lives."""
    return FileLock(prefect_home() / "perilflow-ui.lock", thread_local=False)


def ui_address() -> Path:
    return prefect_home() / "perilflow-ui.url"


def running_ui() -> str | None:
    """The API of a running `perilflow ui`. The address outlives a killed one, but its lock does not."""
    try:
        url = ui_address().read_text()
        with ui_lock().acquire(timeout=0.05):
            return None
    except Timeout:
        return url or None
    except OSError:
        return None


def known_server() -> str | None:
    """The user's own Prefect API, or else that of a running `perilflow ui`."""
    if "prefect" in sys.modules:
        current = sys.modules["prefect"].settings.get_current_settings().api.url
        return current or os.environ.get("PREFECT_API_URL") or running_ui()
    return os.environ.get("PREFECT_API_URL") or _profile_url() or running_ui()


def _profile_url() -> str | None:
    try:
        profiles = tomllib.loads(
            Path(os.environ.get("PREFECT_PROFILES_PATH") or prefect_home() / "profiles.toml").read_text()
        )
        return profiles["profiles"][os.environ.get("PREFECT_PROFILE") or profiles["active"]]["PREFECT_API_URL"]
    except (OSError, ValueError, KeyError):
        return None
