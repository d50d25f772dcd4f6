"""Run a function over batches, here or on a Dask cluster, with results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from smartwatchd.errors import SmartwatchError

Item = TypeVar("Item")
Result = TypeVar("Result")

_LOCAL_THREADS = 2
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 120


def map_batches(
    work: Callable[[Item], Result], batches: Iterable[Item], cluster: str | None = None
) -> Iterator[Result]:
    """Only a few batches are in flight at a time, which bounds memory."""
    if cluster:
        yield from _on_cluster(work, batches, cluster)
        return
    with ThreadPoolExecutor(_LOCAL_THREADS) as pool:
        futures = (pool.submit(work, batch) for batch in batches)
        yield from (future.result() for future in _ahead(futures, _LOCAL_THREADS))


def _ahead(futures: Iterable[Item], count: int) -> Iterator[Item]:
    waiting: deque[Item] = deque()
    for future in futures:
        waiting.append(future)
        if len(waiting) >= count:
            yield waiting.popleft()
    yield from waiting


def _on_cluster(
    work: Callable[[Item], Result], batches: Iterable[Item], address: str
) -> Iterator[Result]:
    import distributed

    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SmartwatchError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        try:
            _need_a_worker(client, address)
            # The batch travels inside its task, so the scheduler can rerun it if a worker dies.
            futures = (client.submit(work, batch, pure=False) for batch in batches)
            for future in _ahead(futures, 2 * sum(client.nthreads().values())):
                yield _result(future, client, address)
        except (dask.KilledWorker, dask.CancelledError, OSError) as error:
            raise SmartwatchError(f"the cluster at {address} failed: {error}") from error


def _need_a_worker(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
    except TimeoutError as error:
        raise SmartwatchError(f"the Dask scheduler at {address} has no workers") from error


def _result(future: Any, client: Any, address: str) -> Any:
    while True:
        try:
            return future.result(timeout=_CONNECT_SECONDS)
        except TimeoutError:
            _need_a_worker(client, address)
