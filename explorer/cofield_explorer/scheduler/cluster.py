"""Runs work on a Dask cluster. There too it has a process of its own, so that Cancel ends it."""

import importlib.util
import pickle
import pkgutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from cofield import CofieldError, __version__
from cofield.inference import Progress
from cofield_explorer.scheduler.process import Report, run_in_process

_CONNECT_SECONDS = 5
_POLL_SECONDS = 0.2


def check_cluster(address: str) -> int:
    """The number of the cluster's threads. Raise CofieldError if it cannot run cofield's work."""
    with _client(address) as client:
        return sum(client.nthreads().values())


def run_on_cluster(address: str, work: bytes, report: Report, cancelled: Callable[[], bool]) -> Any:
    """As `run_in_process`, on a worker of the cluster at `address`."""
    report(Progress("Waiting for the Dask cluster", 0))
    # Dask cancels a client's tasks when it goes, whether it is closed or its process is killed.
    with _client(address) as client:
        from distributed import Queue

        key = f"cofield-{uuid.uuid4().hex}"
        reports = Queue(key, client)
        try:
            future = client.submit(_task, work, key, key=f"{key}-task")
            while not future.done():
                if cancelled():
                    return None
                for each in reports.get(batch=True):
                    report(pickle.loads(each))
                time.sleep(_POLL_SECONDS)
            return pickle.loads(future.result())
        finally:
            reports.close()


def _task(work: bytes, queue: str) -> bytes:
    from distributed import Queue, get_worker

    worker: Any = get_worker()
    task, reports = worker.state.tasks[worker.get_current_task()], Queue(queue)

    def report(progress: Progress) -> None:
        reports.put(pickle.dumps(progress))

    try:
        return pickle.dumps(run_in_process(work, report, lambda: task.state == "cancelled"))
    finally:
        reports.close()


@contextmanager
def _client(address: str) -> Iterator[Any]:
    """A client of a checked cluster. Each job has its own, so the cluster may be restarted."""
    if not importlib.util.find_spec("distributed"):
        raise CofieldError("--scheduler needs the extra 'dask'. Run: pip install 'cofield[dask]'")
    from distributed import CancelledError, Client, KilledWorker

    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CofieldError(
            f"No Dask scheduler answers at {address} ({error}). Check that it is running, and "
            "that its address is the one it printed, such as tcp://HOST:8786."
        ) from None
    with client:
        try:
            _check_versions(client, address)
            yield client
        except (CancelledError, KilledWorker, OSError):
            raise CofieldError(
                f"The Dask cluster at {address} stopped, or lost the work. Check it and try again."
            ) from None


def _check_versions(client: Any, address: str) -> None:
    # Only the standard library is sure to be there.
    ask = pkgutil.resolve_name, "cofield:__version__"
    found = client.run(*ask, on_error="return")
    try:
        found["the scheduler"] = client.run_on_scheduler(*ask)
    except (ImportError, AttributeError) as error:
        found["the scheduler"] = error
    for machine, version in found.items():
        if version != __version__:
            has = f"has cofield {version}" if isinstance(version, str) else "lacks cofield"
            raise CofieldError(
                f"In the Dask cluster at {address}, {machine} {has}. "
                f"Install cofield {__version__} for the scheduler and for every worker."
            )
