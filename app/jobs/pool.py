"""Warm worker processes, and the jobs that run on them or wait for them.

A job belongs to the server, under a random token: whoever has that can ask after it at any time, and gets the same
answer. Process ids never leave the server, so cancelling can reach only our own workers.

Up to `size` long jobs run at once. One more worker, started when it is first needed, keeps short jobs from waiting
behind them. A job that nobody asks after is paused, and carries on from its last report when somebody does.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from cloud_comp.runtime import workers
from cloud_comp.runtime.workers import Failure, Worker

from .store import Store
from .task import JobKind, Outcome, Progress, Request, perform, set_up_worker

MAX_WAITING = 16
MAX_REMEMBERED = 256  # jobs that have ended or are paused; those asked after longest ago go first
CANCELLED = {"error": "The job was cancelled.", "cancelled": True}
_BUSY = {"error": "The server has too many jobs waiting; please try again in a moment."}
_TICK = 0.5  # seconds after which an idle worker looks at the clock again

Status = dict[str, Any]


@dataclass(frozen=True)
class Patience:
    """How long the pool waits for what, in seconds."""

    news: float = 1.0  # that a question is held open for
    spare: float = 2.0  # that every worker is busy for, before the spare one starts
    short: float = 15.0  # after which a job counts as long
    unwatched: float = 60.0  # without a question, after which a job is paused
    unwatched_in_demand: float = 15.0  # the same while others wait; a reload takes less
    grace: float = 4.0  # that a job has to stop by itself: a new worker takes longer than that to warm up


@dataclass(eq=False)
class _Job:
    kind: JobKind | None  # None if it was cancelled before it came
    request: Request
    is_long: bool = False
    progress: Progress = field(default_factory=dict)
    outcome: Outcome | None = None
    version: int = 0  # counts its news
    asked: float = field(default_factory=time.monotonic)
    started: float | None = None  # while it has a worker


class JobPool:
    def __init__(self, store: Store, size: int, timeout: float, warm_up: Callable[[], None] | None = None) -> None:
        self.size, self.timeout, self.patience = size, timeout, Patience()
        self.ready = threading.Event()  # a worker has warmed up
        self._jobs: dict[str, _Job] = {}  # the oldest first
        self._workers = [Worker(partial(set_up_worker, store, warm_up)) for _ in range(size + 1)]
        self._closed = False
        self._changed = threading.Condition()
        self._warming = threading.Lock()  # one at a time, so that kernels are compiled once
        for number, worker in enumerate(self._workers):
            arguments = worker, store.folder / f"stop-{number}", number == size
            threading.Thread(target=self._serve, args=arguments, daemon=True).start()

    def ask(self, token: str, kind: JobKind, request: Request, seen: int = -1) -> Status:
        """Start the job unless it is known, and return its status. Waits a moment for a version other than `seen`."""
        with self._changed:
            if token not in self._jobs:
                is_full = len(self._queue()) >= MAX_WAITING
                self._add(token, _Job(kind, request, kind.is_long, outcome=_BUSY if is_full else None))
            job = self._jobs[token]
            job.asked = time.monotonic()
            self._changed.notify_all()
            self._changed.wait_for(lambda: job.version != seen or job.outcome is not None, self.patience.news)
            return self._status(job)

    def cancel(self, token: str) -> Status:
        """End the job, also if the request that starts it is still on its way, and return its last status."""
        with self._changed:
            if token not in self._jobs:
                self._add(token, _Job(None, {}))
            self._finish(self._jobs[token], CANCELLED)
            return self._status(self._jobs[token])

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for worker in self._workers:
            worker.close()

    def _status(self, job: _Job) -> Status:
        """Return what the browser is told. `ahead` counts the jobs before one that must wait, and is otherwise None."""
        queue, running = self._queue(), self._running()
        is_held_up = job in queue and (len(running) >= self.size or queue[0] is not job)
        ahead = len(running) + queue.index(job) if is_held_up else None
        return {"version": job.version, "ahead": ahead, "progress": job.progress, "outcome": job.outcome}

    def _add(self, token: str, job: _Job) -> None:
        active = {*self._queue(), *self._running()}
        idle = sorted((old.asked, key) for key, old in self._jobs.items() if old not in active)
        for _, key in idle[:-MAX_REMEMBERED]:
            del self._jobs[key]
        self._jobs[token] = job

    def _running(self) -> list[_Job]:
        return [job for job in self._jobs.values() if job.started is not None]

    def _queue(self) -> list[_Job]:
        """Return the jobs that somebody waits for and that have no worker, the short ones first."""
        since = time.monotonic() - self.patience.unwatched_in_demand
        waiting = (job for job in self._jobs.values() if job.outcome is None and job.started is None)
        return sorted((job for job in waiting if job.asked > since), key=lambda job: job.is_long)

    def _has_room_for_long(self) -> bool:
        return sum(job.is_long for job in self._running()) < self.size

    def _next(self) -> _Job | None:
        return next((job for job in self._queue() if not job.is_long or self._has_room_for_long()), None)

    def _needs_spare(self) -> bool:
        since = time.monotonic() - self.patience.spare
        return sum(job.is_long or (job.started or math.inf) < since for job in self._running()) >= self.size

    def _must_stop(self, job: _Job) -> bool:
        """Whether a running job was cancelled or abandoned, or has just proved long and there is no room for that."""
        with self._changed:
            now, patience = time.monotonic(), self.patience
            is_one_too_many = False
            if not job.is_long and now - (job.started or now) > patience.short:
                is_one_too_many, job.is_long = not self._has_room_for_long(), True
            is_abandoned = now - job.asked > (patience.unwatched_in_demand if self._queue() else patience.unwatched)
            return job.outcome is not None or is_abandoned or is_one_too_many

    def _update(self, job: _Job, **changes: Any) -> None:
        with self._changed:
            vars(job).update(changes, version=job.version + 1)
            self._changed.notify_all()

    def _finish(self, job: _Job, outcome: Outcome) -> None:
        with self._changed:
            if job.outcome is None:
                self._update(job, outcome=outcome, request={})

    def _wait_for(self, condition: Callable[[], Any]) -> Any:
        """Return the first true value of `condition`, which may change with time alone, or None on closing."""
        with self._changed:
            while not self._closed:
                if value := condition():
                    return value
                self._changed.wait(_TICK)
        return None

    def _serve(self, worker: Worker, stop_file: Path, is_spare: bool) -> None:
        if is_spare:
            self._wait_for(self._needs_spare)
        while not self._closed:
            if not worker.is_running:
                with self._warming:
                    worker.start()
                self.ready.set()
            with self._changed:
                if (job := self._wait_for(self._next)) is None:
                    return
                self._update(job, started=time.monotonic())
                arguments = job.kind, job.request, job.progress, stop_file
            stop_file.unlink(missing_ok=True)
            outcome = worker.call(
                perform,
                *arguments,
                timeout=self.timeout,
                on_progress=partial(self._note_progress, job),
                is_cancelled=self._stopper(job, stop_file),
            )
            with self._changed:
                self._update(job, started=None)
                if outcome not in (None, workers.CANCELLED):  # or else it was cancelled, or is paused
                    self._finish(job, {"error": outcome.reason} if isinstance(outcome, Failure) else outcome)

    def _note_progress(self, job: _Job, progress: Progress) -> None:
        self._update(job, progress=progress)

    def _stopper(self, job: _Job, stop_file: Path) -> Callable[[], bool]:
        """Return the check that asks a job to stop when it must, and says when its worker is to be killed instead."""
        deadline = math.inf

        def is_overdue() -> bool:
            nonlocal deadline
            if deadline == math.inf and self._must_stop(job):
                stop_file.touch()
                deadline = time.monotonic() + self.patience.grace
            return time.monotonic() >= deadline

        return is_overdue
