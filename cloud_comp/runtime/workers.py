"""Worker processes, for the page, for batches and for whatever else runs many analyses.

Each worker has its own pipe and one task at a time. So when one dies or overruns, its task is known and no other
is lost; `concurrent.futures` would give up on them all. Workers are spawned, so that they inherit nothing; only
`shared_pool` forks where it can. Nothing here loads NumPy, as a worker limits its threads first.
"""

import errno
import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from types import ModuleType
from typing import Any

from threadpoolctl import threadpool_limits

from cloud_comp.errors import InputError
from cloud_comp.runtime.threads import thread_count, usable_cores

_TASK_POLL_SECONDS = 0.05  # between checks on a running task
_STARTING = threading.Lock()

# Takes a function and (key, argument) pairs, which it draws only as workers come free.
# Yields (key, the function's result or a Failure) in the order of finishing. Keys never leave this process.
Pool = Callable[[Callable[[Any], Any], Iterator[tuple[Any, Any]]], Generator[tuple[Any, Any], None, None]]
SetUp = Callable[[], object] | None


@dataclass(frozen=True)
class Failure:
    """What a task returns in place of its result when it fails."""

    reason: str


WORKER_DIED = Failure("The worker process stopped unexpectedly, perhaps for lack of memory.")
CANCELLED = Failure("The job was cancelled.")
OUT_OF_MEMORY = Failure("There is not enough memory: use fewer workers, a smaller structure or a lower max_voxels.")


def failure_of(error: Exception) -> Failure:
    """Return an exception as a `Failure`, so that it costs only its own structure and not the whole run."""
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return OUT_OF_MEMORY
    return Failure(str(error) if isinstance(error, InputError) else f"Internal error: {type(error).__name__}: {error}")


def result_or_failure(work: Callable[[], Any]) -> Any:
    """Return what `work` returns, or what it raises as a `Failure`."""
    try:
        return work()
    except Exception as error:
        return failure_of(error)


def allow_child_processes() -> None:
    """Let a worker start workers of its own. A daemon may not, lest they outlive it, but ours end with their parent."""
    multiprocessing.current_process().daemon = False


class Worker:
    """A process that is started when needed, and again whenever it is lost. Each runs `set_up` before any task."""

    def __init__(self, set_up: SetUp = None, threads: int | None = None) -> None:
        self._set_up, self._threads = set_up, threads
        self._process: Any = None
        self._pipe: Any = None
        self._closed = False
        self._lock = threading.Lock()  # `close` may come from another thread

    @property
    def is_running(self) -> bool:
        with self._lock:
            return self._process is not None and self._process.is_alive()

    def start(self, method: str = "spawn") -> None:
        """Start the process unless it is running, and wait until it is set up."""
        if self.is_running:
            return
        with self._lock:
            if self._closed:
                return
            context: Any = multiprocessing.get_context(method)
            self._pipe, far_end = context.Pipe()
            process = context.Process(target=_serve, args=(far_end, self._threads), daemon=True)
            with _main_hidden():
                process.start()
            self._process = process
            far_end.close()
        with suppress(EOFError, OSError):  # a process that dies here fails its first task
            self._pipe.send(self._set_up)
            self._pipe.recv()

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        timeout: float = math.inf,
        on_progress: Callable[[Any], None] | None = None,
        is_cancelled: Callable[[], bool] = lambda: False,
    ) -> Any:
        """Run a module-level function in the process, and return its result or a `Failure`.

        The `timeout`, in seconds, does not count the set-up. With `on_progress`, the function is first given one more
        argument: a function that passes a value to it.
        """
        self.start()
        if self._closed:
            return CANCELLED
        deadline = time.monotonic() + timeout
        try:
            self._pipe.send((function, arguments, on_progress is not None))
            while not is_cancelled() and time.monotonic() < deadline:
                if self._pipe.poll(_TASK_POLL_SECONDS):
                    finished, value = self._pipe.recv()
                    if finished:
                        return value
                    if on_progress is not None:
                        on_progress(value)
            failure = CANCELLED if is_cancelled() else Failure(f"It was stopped at the time limit of {timeout:g} s.")
        except (EOFError, OSError):
            failure = WORKER_DIED
        self._kill()
        return failure

    def close(self) -> None:
        """Stop the process for good. Later calls return `CANCELLED`."""
        self._closed = True
        self._kill()

    def _kill(self) -> None:
        with self._lock:
            if self._process is not None:
                self._process.kill()
                self._process.join()


class _InProcessWorker(Worker):
    """The calling process, in the place of a worker."""

    def call(self, function: Callable[..., Any], *arguments: Any, **limits: Any) -> Any:
        return function(*arguments)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Hide `__main__` while a process is spawned, or it would rerun a user's script that has no guard against that."""
    with _STARTING:
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


def local_pool(workers: int | None = None, timeout: float = math.inf, set_up: SetUp = None) -> Pool:
    """Return a pool that shares this machine's cores among `workers` processes; by default, one for each core."""
    size, threads = _pool_sizes(workers)
    return partial(_distribute, lambda: [Worker(set_up, threads) for _ in range(size)], timeout)


def shared_pool(workers: int | None = None) -> Pool:
    """Return a pool like `local_pool`, in which this process is one of the workers and works while the others start.

    The others are forked where possible. A fork has all that this process has loaded, which a new one takes as long to
    load as ten small analyses. It is safe on Linux, as long as no other thread could be holding a lock.
    """
    size, threads = _pool_sizes(workers)
    max_workers = 1 if multiprocessing.current_process().daemon else size  # a daemon may have no children

    def make_workers(count: int) -> list[Worker]:
        others = [Worker(None, threads) for _ in range(count - 1)]
        if sys.platform == "linux" and threading.active_count() == 1:
            with suppress(OSError):  # too little memory for a copy; the rest are spawned
                for worker in others:
                    worker.start("fork")
        return [*others, _InProcessWorker()]

    def pool(work: Callable[[Any], Any], tasks: Iterator[tuple[Any, Any]]) -> Generator[tuple[Any, Any], None, None]:
        first = deque(islice(tasks, max_workers))  # no more workers than tasks
        count = len(first)
        every = chain((first.popleft() for _ in range(count)), tasks)
        # Idle BLAS threads spin, and would take half of another worker's core.
        with threadpool_limits(1 if count > 1 else None, "blas"):
            yield from _distribute(partial(make_workers, count), math.inf, work, every)

    return pool


def _pool_sizes(workers: int | None) -> tuple[int, int]:
    """Return the number of processes, and of threads in each."""
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be at least 1, not {workers}.")
    # Not `thread_count`: on clusters OMP_NUM_THREADS=1 is set just so that there can be a process on each core.
    size = workers or usable_cores()
    return size, max(min(usable_cores() // size, thread_count()), 1)


def _distribute(
    make_workers: Callable[[], list[Worker]],
    timeout: float,
    work: Callable[[Any], Any],
    tasks: Iterator[tuple[Any, Any]],
) -> Generator[tuple[Any, Any], None, None]:
    """Run `work` on each task's argument as workers come free, and yield (key, result) in the order of finishing."""
    workers = make_workers()
    idle = workers.copy()
    busy: dict[Future[Any], tuple[Any, Worker]] = {}

    def finished() -> tuple[Any, Any]:
        future = wait(busy, return_when=FIRST_COMPLETED).done.pop()
        key, worker = busy.pop(future)
        idle.append(worker)
        return key, future.result()

    with ThreadPoolExecutor(len(workers)) as waiters:
        try:
            for key, argument in tasks:
                if not idle:
                    yield finished()
                worker = idle.pop()
                busy[waiters.submit(worker.call, work, argument, timeout=timeout)] = key, worker
            while busy:
                yield finished()
        finally:
            for worker in workers:
                worker.close()


def _serve(pipe: Any, threads: int | None) -> None:
    """Run a worker process: set it up, and then answer the tasks that come down `pipe` until the parent has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent, which then stops us
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if threads:
        os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), str(threads)))
    with suppress(EOFError, ConnectionError):  # the parent has gone
        if set_up := pipe.recv():
            try:
                set_up()
            except Exception:  # the tasks may still work, and each will say if it does not
                logging.getLogger(__name__).exception("A worker's set-up failed")
        pipe.send(None)
        while True:
            function, arguments, reports = pipe.recv()
            report: Sequence[Any] = [lambda value: pipe.send((False, value))] if reports else []
            pipe.send((True, function(*report, *arguments)))


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
