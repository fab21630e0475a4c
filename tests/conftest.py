import functools
import os
import tempfile

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings
from support import Project, ui_server

from perilflow.data import examples
from perilflow.data.runs import open_run

# No test may touch the developer's own Prefect, or the server that their profile names.
_HOME = tempfile.TemporaryDirectory()
for _name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[_name]
os.environ["PREFECT_HOME"] = _HOME.name

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="session")
def example_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    examples.write(folder)
    return folder


@pytest.fixture(scope="session")
def example(example_folder, tmp_path_factory):
    """A bundled study by its name, in a store of its own. The first of pytest's workers to ask computes it."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    @functools.cache
    def computed(name):
        project = Project(shared / f"example-{name}")
        with FileLock(shared / f"example-{name}.lock"):
            if not any(project.store.glob("runs/*")):
                project.compute(example_folder / f"{name}.yaml")
        return open_run("latest", project.store)

    return computed


@pytest.fixture(scope="session")
def demo(example):
    return example("renewal")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One `perilflow ui` for the whole test run, with a Prefect home of its own."""
    with ui_server(tmp_path_factory.mktemp("prefect")) as running:
        yield running


@pytest.fixture
def attached(tmp_path, server):
    """A project whose commands attach to the running UI, which spares each the start of a server."""
    return Project(tmp_path, server.home)
