"""A lease: a run's claim, while it lives, on the versions that it uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from .store import Store

STORE_LOCK = "store"


class Lease:
    def __init__(self, store: Store, path: Path) -> None:
        self.store, self.path = store, path

    def claim(self, kind: str, name: str) -> None:
        """Pruning holds the same lock, so a version is either claimed in time or gone before it is looked for."""
        with self.store.lock(STORE_LOCK), self.path.open("a") as file:
            file.write(f"{kind} {name}\n")

    def claims(self, kind: str) -> list[str]:
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        return [line.removeprefix(f"{kind} ") for line in lines if line.startswith(f"{kind} ")]

    @property
    def lock(self) -> FileLock:
        return FileLock(self.path.with_suffix(".lock"), thread_local=False)

    def is_live(self) -> bool:
        try:
            with self.lock.acquire(timeout=0):
                return False
        except Timeout:
            return True

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
        self.path.with_suffix(".lock").unlink(missing_ok=True)


@contextmanager
def hold_lease(store: Store, run: str) -> Iterator[Lease]:
    lease = Lease(store, store.running / f"{run}.lease")
    try:
        with lease.lock:
            lease.claim("run", run)
            yield lease
    finally:
        lease.remove()


def leases(store: Store) -> list[Lease]:
    """Those of running runs, and those that killed runs left behind."""
    return [Lease(store, path) for path in sorted(store.running.glob("*.lease"))]
