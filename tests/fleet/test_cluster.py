"""A real Dask scheduler and workers on loopback."""

import contextlib
import gc
import os
import signal
import subprocess
import sys
from functools import partial

import pytest
from click.testing import CliRunner

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.ctl.main import cli
from smartwatchd.lab import parallel
from tests.support.commands import BIN, free_port, wait_for
from tests.support.recordings import life, simulated_fleet, write_csv

distributed = pytest.importorskip("distributed")


@contextlib.contextmanager
def dask(role, *arguments, folder):
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    command = [sys.executable, "-m", "dask", role, *local, *arguments]
    env = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    with subprocess.Popen(command, env=env, cwd=folder) as made:
        try:
            yield made
        finally:
            made.kill()


class Cluster:
    def __init__(self, stack, folder):
        self._stack, self._folder, port = stack, folder, free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = stack.enter_context(dask("scheduler", "--port", str(port), folder=folder))
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def add_worker(self):
        """Its process and its address."""
        port = free_port()
        options = ("--no-nanny", "--nthreads", "1", "--worker-port", str(port))
        worker = dask("worker", self.address, *options, folder=self._folder)
        process, address = self._stack.enter_context(worker), f"tcp://127.0.0.1:{port}"
        # A worker registers before it is running, and one stopped in between never gets a task.
        self.client.submit(abs, 1, workers=[address], pure=False).result(timeout=60)
        return process, address


@pytest.fixture
def empty(tmp_path_factory):
    """A scheduler with no workers, so that the first to join is sure to get tasks."""
    with contextlib.ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("dask"))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        made = Cluster(stack, tmp_path_factory.mktemp("dask"))
        made.add_worker()
        yield made


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Only the first days have a model with enough drives to rank, which keeps the forests few."""
    rows = simulated_fleet(drives=90, days=70, failures=12)
    for n in range(120):
        rows += life(f"R{n}", [(n % 7 * day, 0, n // 100) for day in range(6)], model="MANY")
    return write_csv(tmp_path_factory.mktemp("data") / "d.csv", rows)


@pytest.mark.parametrize("words", ["replay", "evaluate --json", "fleet rank"])
def test_losing_a_worker_part_way_changes_nothing(empty, data, tmp_path, words):
    out = tmp_path / "out.csv"
    arguments = [*words.split(), data, *(() if "--json" in words else ("--out", out))]

    def result(printed):
        return printed, sorted(out.read_text().splitlines()) if out.exists() else None

    expected = result(CliRunner().invoke(cli, list(map(str, arguments))).stdout)
    out.unlink(missing_ok=True)
    victim, address = empty.add_worker()
    victim.send_signal(signal.SIGSTOP)  # it keeps its tasks, so the run cannot end before the kill
    command = [BIN / "smartwatchctl", *arguments, "--cluster", empty.address, "--batch-rows=1000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as running:
        try:
            wait_for(lambda: empty.client.processing()[address])
            empty.add_worker()
            assert running.poll() is None
            victim.kill()
            assert result(running.communicate(timeout=120)[0]) == expected
        finally:
            running.kill()
    assert running.returncode == 0


def test_results_that_die_with_their_worker_are_made_again(empty):
    victim, address = empty.add_worker()
    results = parallel.map_batches(partial(pow, exp=2), range(20), empty.address)
    first = [next(results) for _ in range(5)]
    wait_for(lambda: empty.client.has_what()[address])
    empty.add_worker()
    victim.kill()
    assert [*first, *results] == [n * n for n in range(20)]


def test_a_full_disk_here_is_not_blamed_on_the_cluster(cluster):
    def batches():
        yield 1
        raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        list(parallel.map_batches(abs, batches(), cluster.address))


def test_a_worker_with_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(parallel, "__version__", "0.0.0")
    with pytest.raises(SmartwatchError, match=r"a Dask worker has smartwatchd .*, not 0\.0\.0"):
        list(parallel.map_batches(abs, [1], cluster.address))


def test_code_that_the_cluster_lacks_is_an_error_in_words(cluster):
    with pytest.raises(SmartwatchError, match=r"the cluster at .* failed"):
        list(parallel.map_batches(free_port, [1], cluster.address))


def test_local_processes_keep_the_order_and_report_a_death():
    assert list(parallel.map_batches(abs, range(0, -40, -1), processes=True)) == list(range(40))
    with pytest.raises(SmartwatchError, match="a worker process died"):
        list(parallel.map_batches(os._exit, [1], processes=True))


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{}", "127.0.0.1:port", "ftp://127.0.0.1:{}"])
def test_no_scheduler(monkeypatch, address):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.3)
    with pytest.raises(SmartwatchError, match="cannot reach a Dask scheduler"):
        list(parallel.map_batches(abs, [1], address.format(free_port())))
    gc.collect()  # a half-made client that is collected in a later client's thread blocks it


def test_no_workers_and_then_a_lost_scheduler(monkeypatch, tmp_path):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 2)
    monkeypatch.setattr(parallel, "_WORKER_WAIT_SECONDS", 0.3)
    with contextlib.ExitStack() as stack:
        cluster = Cluster(stack, tmp_path)
        with pytest.raises(SmartwatchError, match="has no workers"):
            list(parallel.map_batches(abs, [1], cluster.address))
        cluster.add_worker()
        cluster.client.close()
        results = parallel.map_batches(abs, range(50), cluster.address)
        next(results)
        cluster.scheduler.kill()
        with pytest.raises(SmartwatchError, match=f"the cluster at {cluster.address} failed"):
            list(results)
