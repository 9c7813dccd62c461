"""Work on a Dask cluster. Structures and reports travel over its connections, so workers need no shared disk."""

import logging
import math
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain, islice
from typing import Any

from cloud_comp.errors import InputError
from cloud_comp.runtime.workers import WORKER_DIED, Failure, Pool, SetUp, Worker, allow_child_processes

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 600  # long enough for a batch queue to start the first one
_POLL_SECONDS = 2
_TASKS_PER_THREAD = 2  # one at work and one on its way
_helpers: dict[tuple[int, SetUp], Worker] = {}  # on a Dask worker, one for each of its threads


def cluster_pool(address: str, timeout: float = math.inf, set_up: SetUp = None) -> Pool:
    if timeout == math.inf:
        return partial(_run, address)
    return lambda work, tasks: _run(address, partial(_within, timeout, set_up, work), tasks)


def _within(timeout: float, set_up: SetUp, work: Callable[[Any], Any], argument: Any) -> Any:
    """Dask cannot stop a running task, so the task hands its work to a process that can be stopped."""
    allow_child_processes()
    helper = _helpers.setdefault((threading.get_ident(), set_up), Worker(set_up))
    return helper.call(work, argument, timeout=timeout)


def _run(
    address: str, work: Callable[[Any], Any], tasks: Iterator[tuple[Any, Any]]
) -> Generator[tuple[Any, Any], None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "cloud-comp[dask]".') from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs a traceback for each reconnection
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address!r}.") from None
    with client, client.as_current(), _while_connected():
        # Dask blames every task that a dying worker held, so those it gives up on are tried again, each alone.
        suspects = []
        for key, argument, result in _results(client, work, tasks):
            if result is WORKER_DIED:
                suspects.append((key, argument))
            else:
                yield key, result
        for suspect in suspects:
            for key, _, result in _results(client, work, iter([suspect])):
                yield key, result


@contextmanager
def _while_connected() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise InputError("The connection to the Dask scheduler was lost; what was done is kept.") from None


def _results(
    client: Any, work: Callable[[Any], Any], tasks: Iterator[tuple[Any, Any]]
) -> Iterator[tuple[Any, Any, Any]]:
    import distributed

    pending: dict[Any, tuple[Any, Any]] = {}
    last_seen = time.monotonic()
    while True:
        if client.status != "running":
            raise ConnectionError
        if threads := sum(client.nthreads().values()):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > NO_WORKER_SECONDS:
            raise InputError("The Dask cluster has no workers; what was done is kept, so start some and try again.")
        for key, argument in islice(tasks, max(_TASKS_PER_THREAD * max(threads, 1) - len(pending), 0)):
            pending[client.submit(work, argument, pure=False)] = key, argument
        if not pending:
            return
        with suppress(TimeoutError, CancelledError):
            distributed.wait(list(pending), timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
        for future in [future for future in pending if future.done()]:
            try:
                result = future.result()
            except CancelledError:  # the cluster was restarted, and has forgotten its tasks
                tasks = chain([pending.pop(future)], tasks)
                continue
            except distributed.KilledWorker:
                result = WORKER_DIED
            except Exception as error:  # such as a worker on which cloud_comp is not installed
                if isinstance(error, OSError) and future.status != "error":  # the connection's, and not the task's own
                    raise
                result = Failure(f"The cluster could not run this structure: {type(error).__name__}: {error}")
            yield *pending.pop(future), result
