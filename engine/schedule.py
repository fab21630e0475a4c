"""Stages side by side, as their graph allows."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import copy_context

from .stage import Stage

_lock, _limits, _users = threading.Lock(), ExitStack(), list[None]()


def side_by_side(
    stages: Sequence[Stage], perform: Callable[[Stage], None], workers: int, stop: Callable[[], None] = lambda: None
) -> None:
    """After a fault no stage starts. `stop` asks those that are running to end early, on an interrupt."""
    if workers == 1:
        for stage in stages:
            perform(stage)
        return
    waiting, running = list(stages), dict[Future[None], Stage]()
    with ThreadPoolExecutor(workers) as pool:
        try:
            while waiting or running:
                unfinished = {stage.name for stage in (*waiting, *running.values())}
                for stage in [s for s in waiting if unfinished.isdisjoint(s.upstream)][: workers - len(running)]:
                    waiting = [other for other in waiting if other is not stage]
                    running[pool.submit(copy_context().run, perform, stage)] = stage
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    del running[future]
                    future.result()
        except BaseException as fault:
            if not isinstance(fault, Exception):
                stop()
            raise


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS would split a sum by the number of cores, which moves its last bits. Chunks use the cores instead.

    The limit is the whole process's, so it lasts until the last stage that runs has ended.
    """
    import scipy.linalg  # noqa: F401  Only libraries that are loaded can be limited.
    from threadpoolctl import threadpool_limits

    with _lock:
        if not _users:
            _limits.enter_context(threadpool_limits(1, "blas"))
        _users.append(None)
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _limits.close()
