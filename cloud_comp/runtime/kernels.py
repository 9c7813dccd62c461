"""The one way that compiled kernels are declared.

numba renews a cached kernel only when the kernel's own file changes, though it also bakes in the functions and
constants of other files. So each module's cache folder is named after those too.
"""

import hashlib
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba, free of the GIL, and cached wherever a folder can be written.

    Kernels never use `parallel=True`: numba's thread pools do not survive a fork. `run_in_threads` does.
    """
    folder, previous = _cache_folder(function.__module__), numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder or previous)  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=folder is not None, nogil=True, error_model="numpy")(function)  # type: ignore[return-value]
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]


class _FirstCompilation(event.Listener):
    """A listener that warns once, when kernels are first compiled, why the analysis is slow."""

    has_warned = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if not self.has_warned and module.startswith("cloud_comp."):
            folder = _cache_folder(module)
            if folder is None or not any(folder.rglob("*.nbi")):
                self.has_warned = True
                kept = "Later runs reuse them." if folder else "Set NUMBA_CACHE_DIR to a writable folder to keep them."
                logging.getLogger(__name__).warning("Compiling kernels, which can take a minute. %s", kept)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _FirstCompilation())


@cache
def _cache_folder(module: str) -> Path | None:
    """Return a writable folder for a module's compiled kernels, or None. Its outdated folders are deleted."""
    package = Path(sys.modules[module.partition(".")[0]].__path__[0])
    install, stamp = (hashlib.sha256(data).hexdigest()[:16] for data in (os.fsencode(package), _kernel_inputs(module)))
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = os.environ.get("NUMBA_CACHE_DIR"), f"{package}/__pycache__", f"{user_cache}/cloud_comp"
    for root in filter(None, roots):
        folder = Path(root, f"kernels-{install}", module, stamp)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            for outdated in set(folder.parent.iterdir()) - {folder}:
                shutil.rmtree(outdated, ignore_errors=True)
            return folder
    return None


def _kernel_inputs(module: str) -> bytes:
    """Return a module's source, and all that its kernels can take from elsewhere: constants, tuple types, kernels."""
    parts = [Path(sys.modules[module].__file__ or "").read_bytes()]
    for name, value in sorted(vars(sys.modules[module]).items()):
        if is_jitted(value) and value.__module__ != module:
            parts.append(_kernel_inputs(value.__module__))
        elif isinstance(value, int | float | np.generic | np.ndarray):
            parts.append(name.encode() + np.asarray(value).tobytes())
        elif isinstance(value, tuple) or (isinstance(value, type) and issubclass(value, tuple)):
            parts.append(repr(getattr(value, "_fields", value)).encode())
    return b"".join(parts)
