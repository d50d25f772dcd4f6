"""Run a function over batches, here or on a Dask cluster, with results in order."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from smartwatchd import __version__
from smartwatchd.common.errors import SmartwatchError

Item = TypeVar("Item")
Result = TypeVar("Result")

_LOCAL_THREADS = 2
_MOST_PROCESSES = 8
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 120


def map_batches(
    work: Callable[[Item], Result],
    batches: Iterable[Item],
    cluster: str | None = None,
    *,
    processes: bool = False,
) -> Iterator[Result]:
    """Only a few batches are in flight at a time, which bounds memory.

    `processes` is for long work on small batches that threads cannot share, being mostly Python.
    """
    if cluster:
        yield from _on_cluster(work, batches, cluster)
    elif processes:
        yield from _in_processes(work, batches)
    else:
        with ThreadPoolExecutor(_LOCAL_THREADS) as pool:
            futures = (pool.submit(work, batch) for batch in batches)
            yield from (future.result() for future in _ahead(futures, lambda: _LOCAL_THREADS))


def _in_processes(work: Callable[[Item], Result], batches: Iterable[Item]) -> Iterator[Result]:
    count = min(len(os.sched_getaffinity(0)), _MOST_PROCESSES)
    fresh = multiprocessing.get_context("spawn")  # a fork would copy DuckDB's threads' locks
    try:
        with ProcessPoolExecutor(count, fresh, _follow_parent) as pool:
            futures = (pool.submit(work, batch) for batch in batches)
            yield from (future.result() for future in _ahead(futures, lambda: 2 * count))
    except BrokenExecutor as error:
        raise SmartwatchError("a worker process died, perhaps for lack of memory") from error


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _ahead(futures: Iterable[Item], count: Callable[[], int]) -> Iterator[Item]:
    waiting: deque[Item] = deque()
    for future in futures:
        waiting.append(future)
        while waiting and len(waiting) >= count():
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def _on_cluster(
    work: Callable[[Item], Result], batches: Iterable[Item], address: str
) -> Iterator[Result]:
    with _Cluster(address) as cluster:
        futures = (cluster.submit(work, batch) for batch in batches)
        yield from map(cluster.result, _ahead(futures, cluster.room))


def _checked(version: str, work: Callable[[Item], Result], batch: Item) -> Result:
    """Runs on a worker. Another version could give other verdicts, and nothing would show it."""
    if version != __version__:
        raise SmartwatchError(f"a Dask worker has smartwatchd {__version__}, not {version}")
    return work(batch)


class _Cluster:
    """A Dask client whose failures are put into words."""

    def __init__(self, address: str) -> None:
        import distributed

        dask: Any = distributed
        self._address = address
        try:
            self._client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SmartwatchError(f"cannot reach a Dask scheduler at {address}: {error}") from error

    def __enter__(self) -> "_Cluster":
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except SmartwatchError:
            raise
        except Exception as error:  # Dask has no common base for its errors
            cause = " ".join(str(error).split())[:300] or type(error).__name__
            raise SmartwatchError(f"the cluster at {self._address} failed: {cause}") from error

    def room(self) -> int:
        """How many batches keep the workers busy. Asked each time, as they come and go."""
        with self._talking():
            try:
                self._client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
            except TimeoutError as error:
                message = f"the Dask scheduler at {self._address} has no workers"
                raise SmartwatchError(message) from error
            return 2 * int(sum(self._client.nthreads().values()))

    def submit(self, work: Callable[[Item], Result], batch: Item) -> Any:
        """The batch travels inside its task, so the scheduler can rerun it if a worker dies."""
        with self._talking(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_checked, __version__, work, batch, pure=False)

    def result(self, future: Any) -> Any:
        while True:
            with self._talking():
                try:
                    return future.result(timeout=_CONNECT_SECONDS)
                except TimeoutError:
                    if future.status == "error":
                        raise
            self.room()
