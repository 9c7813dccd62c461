"""A fixed number of warm worker processes, and the jobs that wait for them.

A job is known outside by a random token, never by a process id: cancelling can reach only our own workers.
"""

import logging
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cloud_comp import InputError
from cloud_comp.runtime.workers import Failure, Worker

from .store import Store

Outcome = dict[str, Any]  # what a job returned, or {"error": sentence}

MAX_WAITING = 16
GRACE = 4.0  # seconds that a short job may run on once cancelled: a new worker takes longer than that to warm up
CANCELLED = {"error": "The job was cancelled.", "cancelled": True}
_BUSY = {"error": "The server has too many jobs waiting; please try again in a moment."}
_UNKNOWN = {"error": "The server no longer knows this job; please start it again."}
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
    finished: float = math.inf
    submitted: float = field(default_factory=time.monotonic)


class JobPool:
    def __init__(self, store: Store, size: int, timeout: float, warm_up: Callable[[], None] | None = None) -> None:
        self.timeout, self.grace = timeout, GRACE
        self.ready = threading.Event()  # a worker has warmed up
        self._jobs: dict[str, _Job] = {}
        self._waiting: deque[_Job] = deque()
        self._workers = [Worker(partial(_set_up, store, warm_up)) for _ in range(size)]
        self._closed = False
        self._changed = threading.Condition()
        self._warming = threading.Lock()  # one at a time, so that kernels are compiled once
        for worker in self._workers:
            threading.Thread(target=self._serve, args=(worker,), daemon=True).start()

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

    def wait(self, token: str) -> Outcome:
        """The outcome, as soon as there is one."""
        with self._changed:
            while (outcome := self.collect(token)) is None and not self._closed:
                self._changed.wait()
            return CANCELLED if outcome is None else outcome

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
        for worker in self._workers:
            worker.close()

    def _finish(self, job: _Job, outcome: Outcome) -> None:
        with self._changed:
            if job.outcome is None:
                job.outcome, job.finished = outcome, time.monotonic()
                self._changed.notify_all()

    def _note_progress(self, job: _Job, progress: Any) -> None:
        with self._changed:
            job.progress = progress
            self._changed.notify_all()

    def _serve(self, worker: Worker) -> None:
        while True:
            if not worker.is_running:
                with self._warming:
                    worker.start()
                self.ready.set()
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                job = self._waiting.popleft()
            self._run(job, worker)

    def _run(self, job: _Job, worker: Worker) -> None:
        function, arguments, reports = job.call
        grace = 0.0 if reports else self.grace  # only long jobs report their progress
        outcome = worker.call(
            partial(_attempt, function),
            *arguments,
            timeout=self.timeout,
            on_progress=partial(self._note_progress, job) if reports else None,
            is_cancelled=lambda: time.monotonic() >= job.finished + grace,
        )
        self._finish(job, {"error": outcome.reason} if isinstance(outcome, Failure) else outcome)


def _set_up(store: Store, warm_up: Callable[[], None] | None) -> None:
    global _store
    _store = store
    if warm_up is not None:
        warm_up()


def _attempt(function: Callable[..., Any], *arguments: Any) -> Outcome:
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
