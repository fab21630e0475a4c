"""The server's process: `python -m perilflow.flows.server_main PORT ui|api`. It stops when its input closes."""

import gc
import os
import socket
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from typing import Any

from filelock import FileLock

from .environment import prefect_home
from .server import HOST, READY


def main(port: int, ui: bool) -> None:
    gc.set_threshold(100_000)  # Starting builds a million objects and frees few.
    listener = socket.create_server((HOST, port))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    migrating, running = threading.Lock(), list[Any]()

    def stop_with_parent() -> None:
        while os.read(0, 1024):
            pass
        with migrating:
            if not running:
                os._exit(0)
            running[0].should_exit = True
            threading.Timer(5, os._exit, [0]).start()

    threading.Thread(target=stop_with_parent, daemon=True).start()

    # These take seconds, so they wait until the parent is being watched.
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            with FileLock(prefect_home() / "perilflow-start.lock"):  # Two first starts at once race on the migration.
                await _create_database()
                with migrating:
                    await super().startup(sockets)
                    running.append(self)
            if self.started:
                gc.freeze()
                if not ui and hasattr(os, "nice"):
                    os.nice(10)  # Recording history can wait while chunks use every core.
                os.write(1, f"{READY}\n".encode())

    app = create_app(ephemeral=not ui, final=True)
    Server(uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=1)).run([listener])
    os._exit(0)


async def _create_database() -> None:
    """Build a new database aside and rename it into place, since one half migrated would fail every later start."""
    from prefect.server.database import configurations, dependencies
    from prefect.settings import PREFECT_API_DATABASE_CONNECTION_URL

    path, prefix = prefect_home() / "prefect.db", "sqlite+aiosqlite:///"
    if path.exists() or PREFECT_API_DATABASE_CONNECTION_URL.value() != f"{prefix}{path}":
        return
    draft, whole = (path.with_name(f"perilflow-draft{n}.db") for n in (1, 2))
    _clear_drafts()
    with dependencies.temporary_database_config(configurations.AioSqliteConfiguration(f"{prefix}{draft}")):
        await dependencies.provide_database_interface().create_db()
    with closing(sqlite3.connect(draft)) as database:
        database.execute("VACUUM INTO ?", [str(whole)])
    whole.replace(path)
    _clear_drafts()


def _clear_drafts() -> None:
    for draft in prefect_home().glob("perilflow-draft*"):
        with suppress(OSError):
            draft.unlink()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "ui")
