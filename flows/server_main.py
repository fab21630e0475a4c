"""The server's process: `python -m perilflow.flows.server_main PORT ui|api`. It stops when its input closes."""

import gc
import os
import socket
import sys
import threading
from pathlib import Path
from typing import Any

from .server import HOST, READY


def main(port: int, ui: bool) -> None:
    gc.set_threshold(100_000)  # Starting builds a million objects and frees few.
    home = Path(os.environ["PREFECT_HOME"])
    os.chdir(home)  # Prefect reads settings from files in the working folder.
    listener = socket.create_server((HOST, port))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    starting, running = threading.Lock(), list[Any]()

    def stop_with_parent() -> None:
        while os.read(0, 1024):
            pass
        with starting:
            if not running:
                os._exit(0)
            running[0].should_exit = True
            threading.Timer(5, os._exit, [0]).start()

    threading.Thread(target=stop_with_parent, daemon=True).start()

    # These take seconds, so they wait until the parent is being watched.
    import uvicorn
    from prefect.server.api.server import create_app

    from .database import open_database

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await open_database(home)
            with starting:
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


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "ui")
