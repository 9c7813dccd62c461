"""The one way that compiled kernels are declared.

numba renews a cached kernel only when the kernel's own file changes, though it also bakes in the functions and
constants of other files. So each module's cache folder is named after its source and all that it imports.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba, free of the GIL, and cached wherever a folder can be written.

    Kernels never use `parallel=True`: numba's thread pools do not survive a fork. `run_in_threads` does.
    """
    folder, usual = _cache_folder(function.__module__), numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder or usual)  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=folder is not None, nogil=True, error_model="numpy")(function)  # type: ignore[return-value]
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]


@cache
def _cache_folder(module: str) -> Path | None:
    package = Path(sys.modules[module.partition(".")[0]].__path__[0])
    sources = b"".join(_source(package, name) for name in sorted(_imported(package, module)))
    install, stamp = (hashlib.sha256(data).hexdigest()[:16] for data in (os.fsencode(package), sources))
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


def _imported(package: Path, module: str) -> set[str]:
    """A module, and those of its package that it imports, directly or not."""
    found, waiting = set(), {module}
    while waiting:
        found |= waiting
        waiting = {name for each in waiting for name in _imports(package, each)} - found
    return found


@cache
def _imports(package: Path, module: str) -> set[str]:
    lines = re.findall(rf"(?m)^from ({package.name}[\w.]*) import (\([^)]*\)|.*)", _source(package, module).decode())
    submodules = {f"{origin}.{name}" for origin, names in lines for name in re.findall(r"\b[a-z]\w*", names)}
    return {origin for origin, _ in lines} | submodules


@cache
def _source(package: Path, module: str) -> bytes:
    """Empty for a name that is no module."""
    path = package.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""
