"""A job as its worker sees it."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cloud_comp import InputError

from .store import Store

Request = Mapping[str, Any]  # JSON from the browser
Progress = dict[str, Any]  # JSON for the browser; a progress card shows its `stage` and `fraction`
Outcome = dict[str, Any]  # JSON for the browser: what a job returned, or {"error": sentence}

_store: Store | None = None  # in a worker, the server's


class _Stop(BaseException):
    """Ends a job that was asked to stop. It is no `Exception`, so that no handler for a bad frame swallows it."""


@dataclass(frozen=True)
class Task:
    """What a job's function is given beside its request."""

    store: Store
    earlier: Progress  # the last report of a job that was paused, from which it may carry on; otherwise empty
    _send: Callable[[Progress], None]
    _stop_file: Path

    def report(self, **progress: Any) -> None:
        """Tell the browser how far the job has come."""
        self._send(progress)
        self.stop_if_asked()

    def stop_if_asked(self) -> None:
        """End the job here if it was cancelled or must make room. One that never asks loses its warm worker."""
        if self._stop_file.exists():
            raise _Stop


@dataclass(frozen=True)
class JobKind:
    """Work that the browser can ask for."""

    function: Callable[[Task, Request], Outcome]  # at module level, so that a worker can import it
    is_long: bool = False  # known to be; any job that runs for long becomes so


def set_up_worker(store: Store, warm_up: Callable[[], None] | None) -> None:
    global _store
    _store = store
    if warm_up is not None:
        warm_up()


def perform(
    send: Callable[[Progress], None], kind: JobKind, request: Request, earlier: Progress, stop_file: Path
) -> Outcome | None:
    """Run a job in a worker, and return its outcome, or None if it stopped when asked to."""
    assert _store is not None
    try:
        return kind.function(Task(_store, earlier, send, stop_file), request)
    except _Stop:
        return None
    except MemoryError:
        return {"error": "The server does not have enough memory for this job."}
    except Exception as error:
        return {"error": error_sentence(error)}


def error_sentence(error: Exception) -> str:
    """Return what the user is told of an exception. A fault of ours is logged, and none of its text is shown."""
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger(__name__).error("A request failed", exc_info=error)
    return f"That failed on a fault in cloud-comp ({type(error).__name__}); the server's log has more."
