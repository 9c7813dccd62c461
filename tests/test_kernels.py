"""The cache of compiled kernels, tried on a throw-away package; and the warm-up."""

import os
import subprocess
import sys

import pytest

SOURCES = {
    "__init__": "",
    "scale": "FACTOR = 2\n",
    "inner": "from cloud_comp.runtime.kernels import kernel\nfrom toy.scale import FACTOR\n"
    "@kernel\ndef scaled(x):\n    return FACTOR * x\n",
    "outer": "from cloud_comp.runtime.kernels import kernel\nfrom toy.inner import scaled\n"
    "@kernel\ndef answer(x):\n    return scaled(x) + 1\n",
    "unrelated": "",
}

# A kernel that comes from the cache holds those that it calls, which then have no signature of their own.
UNREACHED = """
import importlib.util, pathlib, pkgutil
from numba.extending import is_jitted
import cloud_comp
from cloud_comp.warm_up import warm_up

warm_up()
names = [m.name for m in pkgutil.walk_packages(cloud_comp.__path__, "cloud_comp.") if "__main__" not in m.name]
sources = {name: pathlib.Path(importlib.util.find_spec(name).origin).read_bytes() for name in names}
modules = [importlib.import_module(name) for name in names if b"@kernel" in sources[name]]
kernels = {value for module in modules for value in vars(module).values() if is_jitted(value)}
reached = [each for each in kernels if each.signatures]
for each in reached:
    named = map(each.py_func.__globals__.get, each.py_func.__code__.co_names)
    reached += [value for value in named if is_jitted(value) and value not in reached]
print(len(kernels), *sorted(f"{each.__module__}.{each.__name__}" for each in kernels - set(reached)))
"""


def python(code, **options):
    return subprocess.run([sys.executable, "-B", "-c", code], check=True, stdout=subprocess.PIPE, text=True, **options)


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source)
    return tmp_path / "toy"


def answer(toy):
    """The kernel's value in a new process, and whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(toy.parent / "user")}
    code = "from toy.outer import answer; print(answer(10), len(answer.stats.cache_hits))"
    value, hits = python(code, cwd=toy.parent, env=environment).stdout.split()
    return int(value), hits == "1"


def test_a_kernel_is_renewed_when_anything_that_it_imports_changes(toy):
    assert answer(toy) == (21, False)
    (toy / "unrelated.py").write_text("X = 1\n")
    assert answer(toy) == (21, True)
    (toy / "inner.py").write_text(SOURCES["inner"].replace("* x", "* x * x"))
    assert answer(toy) == (201, False)
    (toy / "scale.py").write_text("FACTOR = 3\n")
    assert answer(toy) == (301, False)
    assert len(list(toy.rglob("outer.answer*.nbi"))) == 1


def test_kernels_use_the_users_cache_or_none_where_folders_cannot_be_made(toy):
    (toy / "__pycache__").touch()  # a file in a folder's place stops even root
    (toy.parent / "user").touch()
    assert answer(toy) == (21, False)
    (toy.parent / "user").unlink()
    assert [answer(toy), answer(toy)] == [(21, False), (21, True)]


def test_a_first_compilation_is_announced_once(tmp_path):
    code = "import numpy as np; from cloud_comp.analysis.cloud.voxels import relabel as f; f(*np.zeros((2, 1), 'i{}'))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (python(code.format(size), env=environment, stderr=subprocess.PIPE).stderr for size in (4, 8))
    assert (first.count("Compiling kernels"), second) == (1, "")


def test_the_warm_up_reaches_every_kernel():
    count, *unreached = python(UNREACHED).stdout.split()
    assert int(count) > 20
    assert unreached == []
