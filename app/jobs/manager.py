"""Runs Dash's background callbacks on our own `JobPool`.

Dash's manager forks for each job, kills whichever process id a browser names, gives two browsers with equal
inputs the same result key, and says nothing when a job dies. Here the token alone identifies a job.
"""

from collections.abc import Callable
from typing import Any

import flask
from dash import DiskcacheManager

from .pool import JobPool, Outcome
from .store import Store


class PoolManager(DiskcacheManager):
    """A background callback is a module-level function with positional inputs, and one `Outcome` as its output."""

    def __init__(self, pool: JobPool, store: Store) -> None:
        self.pool = pool
        super().__init__(store.cache)

    def make_job_fn(self, fn: Callable[..., Outcome], progress: Any, key: Any = None) -> Any:
        return lambda arguments: self.pool.submit(fn, arguments, bool(progress))

    def build_cache_key(self, fn: Any, args: Any, cache_args_to_ignore: Any, triggered: Any) -> str:
        return "job"

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> str:
        return job_fn(args)

    def get_progress(self, key: str) -> Any:
        return self.pool.progress(flask.request.args.get("job", ""))

    def get_result(self, key: str, job: str) -> Any:
        outcome = self.pool.collect(job)
        return self.UNDEFINED if outcome is None else outcome

    def job_running(self, job: str) -> bool:
        return True  # every job ends in an outcome, so Dash should poll until it gets one

    def terminate_job(self, job: str) -> None:
        self.pool.cancel(job)

    def get_updated_props(self, key: str) -> dict[str, Any]:
        return {}
