import contextlib
import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.bench import Bench
from tests.support.commands import compile_package
from tests.support.host import Host
from tests.support.receivers import MailServer, WebServer

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    compile_package()
    # The tests run side by side, so idle threads that spin would only take each other's cores.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")


def pytest_collection_finish():
    gc.freeze()  # or each collection would go through all that the tests import


@pytest.fixture(autouse=True)
def no_terminal_width(monkeypatch):
    """xdist sets one for its workers."""
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture
def host(tmp_path):
    with Host(tmp_path / "host") as made:
        yield made


@pytest.fixture
def bench(tmp_path):
    made = Bench(tmp_path)
    yield made
    made.close()


@pytest.fixture
def web_server():
    with contextlib.closing(WebServer()) as server:
        yield server


@pytest.fixture
def mail_server():
    with contextlib.closing(MailServer()) as server:
        yield server
