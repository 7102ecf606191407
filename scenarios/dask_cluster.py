"""A Dask cluster as an executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeVar

from plsp.caller import option
from plsp.errors import InputError

SECONDS_TO_CONNECT = 15
Result = TypeVar("Result")


@contextmanager
def connected(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many jobs it can run at once. Dask itself reruns the jobs of a worker that is lost."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(
            f'{option("scheduler")} needs Dask. In a clone of this project, run: pip install ".[dask]"'
        ) from None
    try:
        # Given no address, Dask would start a cluster of its own.
        client = distributed.Client(address or "?://", timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f'no Dask scheduler answers at "{address}". Start one, and give its tcp://HOST:PORT.'
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=SECONDS_TO_CONNECT)
            client.submit(_ping, pure=False).result()
        except TimeoutError:
            raise InputError(f"the scheduler at {address} has no workers. Start some: dask worker {address}") from None
        except Exception as error:
            raise InputError(
                f"the cluster cannot run our code ({error}). Install the same plsp-sim on all of it."
            ) from None
        width = sum(client.nthreads().values())
        executor = _ClusterExecutor(client, width)
        try:
            yield executor, width
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise InputError(f"the cluster at {address} gave up ({error}). Look at its logs, and run again.") from None
        finally:
            executor.shutdown(wait=False, cancel_futures=True)


class _ClusterExecutor(ThreadPoolExecutor):
    """A thread waits for each job. Dask's own executor fails if a worker is lost while its result is being fetched."""

    def __init__(self, client: Any, width: int) -> None:
        super().__init__(max_workers=3 * width)
        self._client = client

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        return super().submit(lambda: self._client.submit(fn, *args, pure=False, **kwargs).result())


def _ping() -> str:
    """A job that only a worker with this package can run."""
    return __name__
