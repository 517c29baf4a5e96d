"""A Dask cluster as a pool. Its scheduler runs again whatever was lost with a worker."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

import dask
from distributed import Client, KilledWorker

from cardiomotif.core.errors import CardiomotifError
from cardiomotif_train.compute.digests import running_code
from cardiomotif_train.compute.pools import RESUMES, run_task

CONNECT_S = 10
FIRST_WORKER_S = 120


class ClusterPool:
    is_remote = True

    def __init__(self, address: str) -> None:
        self._address = address
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its faults are raised too, and reported by us
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})  # features travel with tasks
        try:
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, TypeError, ValueError) as error:
            raise CardiomotifError(f"No Dask scheduler answers at {address}: {error}") from error
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_S)
        except TimeoutError as error:
            self.close()
            raise CardiomotifError(f"{address} has no workers. Start some with: dask worker {address}") from error

    @property
    def size(self) -> int:
        """As it is now: workers come and go."""
        with self._reporting():
            return max(1, len(self._client.nthreads()))

    def submit(self, task: bytes) -> Callable[[], bytes]:
        with self._reporting():
            future = self._client.submit(_run_on_the_same_code, task, running_code().sources, pure=False)

        def result() -> bytes:
            with self._reporting():
                return future.result()

        return result

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise CardiomotifError(f"One task killed several workers, perhaps for lack of memory. {RESUMES}") from error
        except CardiomotifError:
            raise
        except (Exception, CancelledError) as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise CardiomotifError(f"The scheduler at {self._address} was lost. {RESUMES}") from error


def _run_on_the_same_code(task: bytes, sources: str) -> bytes:
    if running_code().sources != sources:
        raise CardiomotifError(
            "A worker runs another version of cardiomotif, or other plug-ins. Install the same there, and restart it."
        )
    return run_task(task)
