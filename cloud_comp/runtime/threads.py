"""How many threads to use, and the one way that work is shared among them."""

import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator, suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

_SYSTEM = Path("/")
# Versions 2 and 1 of Linux's control groups.
_QUOTA_FILES = {"sys/fs/cgroup": ("cpu.max",), "sys/fs/cgroup/cpu": ("cpu.cfs_quota_us", "cpu.cfs_period_us")}


def thread_count() -> int:
    """Return the number of threads to use: OMP_NUM_THREADS if it is set, or else the usable cores."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    if limit.isdigit() and int(limit) > 0:
        return int(limit)
    return usable_cores()


def usable_cores() -> int:
    """Return the number of cores that this process may run on, capped by a container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _quota(_SYSTEM)))


@cache
def _quota(system: Path) -> float:
    """Return the tightest CPU limit, in cores, of this process's control groups and those above them."""
    groups, quotas = {Path()}, [math.inf]
    with suppress(OSError):
        for line in (system / "proc/self/cgroup").read_text().splitlines():
            controllers, _, path = line.partition(":")[2].partition(":")
            if not controllers or "cpu" in controllers.split(","):
                own = Path(path.lstrip("/"))
                groups |= {own, *own.parents}
    for group in groups:
        for mount, names in _QUOTA_FILES.items():
            with suppress(OSError, ValueError):  # no limit is written as "max" or as -1
                allowed, period = map(int, " ".join((system / mount / group / n).read_text() for n in names).split())
                if allowed > 0:
                    quotas.append(allowed / period)
    return min(quotas)


class _OneBlasThread(ContextDecorator):
    """A context or decorator that limits BLAS to one thread, as its idle threads spin on our cores.

    The limit is the whole process's, so the last user to leave lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _libraries().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_libraries = cache(ThreadpoolController)
one_blas_thread = _OneBlasThread()


def run_in_threads(work: Callable[..., None], n: int, *arguments: Any, grain: int = 512) -> None:
    """Call `work(start, stop, *arguments)` on slices of `range(n)` that hold at least `grain` items."""
    threads = min(thread_count(), n // grain)
    if threads <= 1:
        work(0, n, *arguments)
        return
    edges = [n * part // threads for part in range(threads + 1)]
    with ThreadPoolExecutor(threads - 1) as pool:
        jobs = [pool.submit(work, start, stop, *arguments) for start, stop in pairwise(edges[1:])]
        work(0, edges[1], *arguments)
        for job in jobs:
            job.result()
