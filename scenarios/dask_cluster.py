"""A Dask cluster as an executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib import import_module

from plsp.caller import option
from plsp.errors import InputError

SECONDS_TO_CONNECT = 15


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
        try:
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise InputError(f"the cluster at {address} gave up ({error}). Look at its logs, and run again.") from None


def _ping() -> str:
    """A job that only a worker with this package can run."""
    return __name__
