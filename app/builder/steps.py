"""The builder's work runs on the server's workers, so that it can be cancelled and has their time limit."""

import threading
from collections.abc import Callable
from typing import Any

from dash import State
from dash.exceptions import PreventUpdate

from ..jobs.pool import JobPool, Outcome

VISITOR = State("builder-visitor", "data")  # a random name that the page gives itself
_CANCELLED = "The build was cancelled. Change a setting to start again."


class Steps:
    def __init__(self, pool: JobPool) -> None:
        self._pool = pool
        self._running: dict[tuple[str, str], str] = {}  # tokens, by visitor and step
        self._lock = threading.Lock()

    def run(self, visitor: str, step: str, function: Callable[..., Outcome], *arguments: Any) -> Outcome:
        """Waits for the outcome. A later run of the same step takes the place of this one."""
        with self._lock:
            self._pool.cancel(self._running.get((visitor, step), ""))
            token = self._running[visitor, step] = self._pool.submit(function, arguments)
        outcome = self._pool.wait(token)
        with self._lock:
            if self._running.get((visitor, step)) != token:
                raise PreventUpdate
            del self._running[visitor, step]
        return {"error": _CANCELLED} if outcome.get("cancelled") else outcome

    def cancel(self, visitor: str) -> None:
        with self._lock:
            for (owner, _), token in self._running.items():
                if owner == visitor:
                    self._pool.cancel(token)
