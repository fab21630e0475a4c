"""Loading stages' code before they run. Where kernels are yet to be compiled, a second process takes a share.

A stage's module may offer `warm_up`, for what is slow to load, and `load_kernels`, which calls its kernels once.
"""

import gc
import importlib
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from .stage import Stage

_compilers: dict[str, subprocess.Popen[bytes]] = {}
"""By the module whose kernels it is compiling."""


@contextmanager
def warmed_up(stages: Sequence[Stage], workers: int) -> Iterator[None]:
    modules = list(dict.fromkeys(sys.modules[stage.call.load().__module__] for stage in stages))
    for module in modules:
        getattr(module, "warm_up", lambda: None)()
    due = [module for module in modules if hasattr(module, "load_kernels")]
    if len(due) < 2 or workers < 2:
        for module in due:
            module.load_kernels()
        yield
        return
    with _sharing(due):
        yield


def await_kernels(stage: Stage) -> None:
    """Whatever becomes of the other process, the stage can compile them itself."""
    if _compilers and (process := _compilers.get(stage.call.load().__module__)):
        process.wait()


@contextmanager
def _sharing(due: list[ModuleType]) -> Iterator[None]:
    """At the first kernel that is not in numba's cache, the modules that are still `due` go to another process."""
    from numba.core import event

    started: list[subprocess.Popen[bytes]] = []

    class Sharing(event.Listener):
        def on_start(self, _: object) -> None:
            if names := [module.__name__ for module in due]:
                pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                started.append(subprocess.Popen([sys.executable, "-P", "-m", __name__, *names], **pipes))  # type: ignore[call-overload]
                _compilers.update(dict.fromkeys(names, started[0]))
                due.clear()

        def on_end(self, _: object) -> None: ...

    try:
        with event.install_listener("numba:compile", Sharing()):
            while due:
                due.pop(0).load_kernels()
        yield
    finally:
        _compilers.clear()
        for process in started:
            process.kill()
            process.communicate()


def _compile(names: Sequence[str]) -> None:
    def stop_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    gc.disable()
    for name in names:
        importlib.import_module(name).load_kernels()
    os._exit(0)


if __name__ == "__main__":
    _compile(sys.argv[1:])
