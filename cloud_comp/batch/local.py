"""Work on this machine's cores.

Each worker has its own pipe and one task at a time. So when one dies its task is known, and no other is lost;
`concurrent.futures` would give up on them all.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any

from cloud_comp.batch.pool import WORKER_DIED, Pool
from cloud_comp.errors import InputError


def local_pool(workers: int | None = None) -> Pool:
    from cloud_comp.threads import thread_count  # not above: a worker must limit its threads before numpy loads

    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be at least 1, not {workers}.")
    # Not `thread_count`: on clusters OMP_NUM_THREADS=1 is set just so that there can be a process on each core.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = workers or cores
    return partial(_run, workers, max(min(cores // workers, thread_count()), 1))


def _run(
    most_workers: int, threads: int, work: Callable[[Any], Any], tasks: Iterator[tuple[Any, Any]]
) -> Generator[tuple[Any, Any], None, None]:
    context = multiprocessing.get_context("spawn")
    processes: dict[Any, Any] = {}  # by pipe
    busy: dict[Any, Any] = {}  # pipe -> key

    def free_pipe() -> Any:
        for pipe in processes.keys() - busy.keys():
            if processes[pipe].is_alive():
                return pipe
            retire(pipe)
        pipe, far_end = context.Pipe()
        process = context.Process(target=_serve, args=(far_end, threads), daemon=True)
        process.start()
        far_end.close()
        processes[pipe] = process
        return pipe

    def retire(pipe: Any) -> None:
        process = processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()

    def finished() -> tuple[Any, Any]:
        pipe: Any = wait(list(busy))[0]
        key = busy.pop(pipe)
        try:
            return key, pipe.recv()
        except (EOFError, OSError):
            retire(pipe)
            return key, WORKER_DIED

    try:
        for key, argument in tasks:
            if len(busy) == most_workers:
                yield finished()
            pipe = free_pipe()
            busy[pipe] = key
            with suppress(OSError):  # the worker has died, which `finished` will find
                pipe.send((work, argument))
        while busy:
            yield finished()
    finally:
        for pipe in list(processes):
            retire(pipe)


def _serve(pipe: Connection, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = str(threads)
    with suppress(EOFError, ConnectionError):  # the parent has gone
        while True:
            work, argument = pipe.recv()
            pipe.send(work(argument))
