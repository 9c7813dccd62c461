"""How many threads to use, and the one way that work is shared among them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any


def thread_count() -> int:
    """The usable cores, or OMP_NUM_THREADS where that is set."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    if limit.isdigit() and int(limit) > 0:
        return int(limit)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_threads(work: Callable[..., None], n: int, *arguments: Any, grain: int = 512) -> None:
    """Call `work(start, stop, *arguments)` on slices of `range(n)` that hold at least `grain` items."""
    threads = min(thread_count(), n // grain)
    if threads <= 1:
        work(0, n, *arguments)
        return
    edges = [n * part // threads for part in range(threads + 1)]
    with ThreadPoolExecutor(threads) as pool:
        for job in [pool.submit(work, start, stop, *arguments) for start, stop in pairwise(edges)]:
            job.result()
