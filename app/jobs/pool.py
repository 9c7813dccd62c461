"""A fixed number of warm worker processes, and the jobs that wait for them.

Workers are spawned, never forked, so every platform runs the same code and no thread pool is inherited.
A job is known outside by a random token, never by a process id: cancelling can reach only our own workers.
"""

import logging
import multiprocessing
import os
import secrets
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from cloud_comp import InputError

from .store import Store

Outcome = dict[str, Any]  # what a job returned, or {"error": sentence}

MAX_WAITING = 16
CANCELLED = {"error": "The job was cancelled.", "cancelled": True}
_CRASHED = {"error": "The job stopped unexpectedly, perhaps for lack of memory."}
_BUSY = {"error": "The server has too many jobs waiting; please try again in a moment."}
_UNKNOWN = {"error": "The server no longer knows this job; please start it again."}
_POLL = 0.05  # seconds between looks at a running job
_NEWS_WAIT = 0.7  # seconds that a browser's poll is held open
_UNCOLLECTED = 3600.0  # seconds that an outcome waits for a browser that may have closed

_log = logging.getLogger(__name__)
_store: Store | None = None


def worker_store() -> Store:
    """Inside a job, the server's store."""
    if _store is None:
        raise RuntimeError("worker_store() is only available inside a job.")
    return _store


@dataclass(eq=False)
class _Job:
    call: tuple[Callable[..., Outcome], Sequence[Any], bool]  # function, arguments, whether it reports progress
    progress: Any = None
    outcome: Outcome | None = None
    submitted: float = field(default_factory=time.monotonic)


class _Worker:
    def __init__(self, store: Store, warm_up: Callable[[], None] | None) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_work, args=(far_end, store, warm_up), daemon=True)
        self.process.start()
        far_end.close()

    def wait_until_warm(self) -> None:
        with suppress(EOFError, OSError):  # a worker that died here fails its first job, with a message
            self.pipe.recv()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()


class JobPool:
    def __init__(self, store: Store, size: int, timeout: float, warm_up: Callable[[], None] | None = None) -> None:
        self.timeout = timeout
        self.ready = threading.Event()  # a worker has warmed up
        self._store, self._warm_up = store, warm_up
        self._jobs: dict[str, _Job] = {}
        self._waiting: deque[_Job] = deque()
        self._workers: dict[int, _Worker] = {}
        self._closed = False
        self._changed = threading.Condition()
        self._warming = threading.Lock()  # one at a time, so that kernels are compiled once
        for slot in range(size):
            threading.Thread(target=self._serve, args=(slot,), daemon=True).start()

    def submit(self, function: Callable[..., Outcome], arguments: Sequence[Any], progress: bool = False) -> str:
        """Queue a module-level function. With `progress`, its first argument is a function that reports it."""
        token, job = secrets.token_urlsafe(24), _Job((function, arguments, progress))
        with self._changed:
            oldest = job.submitted - self.timeout - _UNCOLLECTED
            self._jobs = {key: old for key, old in self._jobs.items() if old.outcome is None or old.submitted > oldest}
            self._jobs[token] = job
            if len(self._waiting) < MAX_WAITING:
                self._waiting.append(job)
                self._changed.notify_all()
            else:
                job.outcome = _BUSY
        return token

    def progress(self, token: str) -> Any:
        """What the job has reported since the last call, or None. Waits a moment for news, so that polls are few."""
        with self._changed:
            job = self._jobs.get(token)
            if job is None:
                return None
            self._changed.wait_for(lambda: job.progress is not None or job.outcome is not None, _NEWS_WAIT)
            latest, job.progress = job.progress, None
            return latest

    def collect(self, token: str) -> Outcome | None:
        """The outcome, once; None while the job waits or runs."""
        with self._changed:
            if token not in self._jobs:
                return _UNKNOWN
            return None if self._jobs[token].outcome is None else self._jobs.pop(token).outcome

    def cancel(self, token: str) -> None:
        with self._changed:
            job = self._jobs.get(token)
            if job is not None:
                self._finish(job, CANCELLED)
                if job in self._waiting:
                    self._waiting.remove(job)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            for worker in self._workers.values():
                worker.stop()

    def _finish(self, job: _Job, outcome: Outcome) -> None:
        with self._changed:
            if job.outcome is None:
                job.outcome = outcome
                self._changed.notify_all()

    def _serve(self, slot: int) -> None:
        worker = self._replace(slot)
        while worker is not None:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                job = self._waiting.popleft()
            if not worker.process.is_alive():
                worker = self._replace(slot)
            if worker is not None and not self._run(job, worker):
                worker = self._replace(slot)

    def _replace(self, slot: int) -> _Worker | None:
        if slot in self._workers:
            self._workers[slot].stop()
        with self._warming:
            with self._changed:
                if self._closed:
                    return None
                worker = self._workers[slot] = _Worker(self._store, self._warm_up)
            worker.wait_until_warm()
        self.ready.set()
        return worker

    def _run(self, job: _Job, worker: _Worker) -> bool:
        """See a job through. False if the worker cannot be used again."""
        deadline = time.monotonic() + self.timeout
        try:
            worker.pipe.send(job.call)
            while job.outcome is None and time.monotonic() < deadline:
                if worker.pipe.poll(_POLL):
                    finished, value = worker.pipe.recv()
                    if finished:
                        self._finish(job, value)
                        return True
                    with self._changed:
                        job.progress = value
                        self._changed.notify_all()
        except (EOFError, OSError):
            self._finish(job, _CRASHED)
        self._finish(job, {"error": f"The job was stopped at the server's time limit of {self.timeout:g} s."})
        return False


def _work(pipe: Any, store: Store, warm_up: Callable[[], None] | None) -> None:
    global _store
    _store = store
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which then stops us
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if warm_up is not None:
        _attempt(warm_up, ())
    with suppress(EOFError, OSError):
        pipe.send(None)
        while True:
            function, arguments, reports = pipe.recv()
            report = [lambda value: pipe.send((False, value))] if reports else []
            pipe.send((True, _attempt(function, [*report, *arguments])))


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


def _attempt(function: Callable[..., Any], arguments: Sequence[Any]) -> Outcome:
    try:
        return function(*arguments) or {}
    except InputError as error:
        return {"error": str(error)}
    except MemoryError:
        return {"error": "The server does not have enough memory for this job."}
    except Exception as error:
        _log.exception("A job failed")
        return {
            "error": f"The job failed on a fault in cloud-comp ({type(error).__name__}); the server's log has more."
        }
