"""Threads change no answer. The other tests run on one."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from cloud_comp import analyze_to_json
from cloud_comp.runtime import threads
from tests.structures import cubic, jittered, si_gaas, sphere


def porous():
    atoms = jittered(cubic("Si", "diamond", 5.43, 6), 0.05)
    return atoms[np.linalg.norm(atoms.positions[:, :2] - 16, axis=1) > 6]


STRUCTURES = {
    "junction with a vacancy": lambda: jittered(si_gaas((5, 5, 5)), 0.05)[np.arange(2000) != 500],
    "channel": porous,
    "particle": lambda: jittered(sphere(cubic("Au", "fcc", 4.08, 10), 19.5), 0.05),
}


def leaves(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, item in items for place, leaf in leaves(item, f"{path}/{key}").items()}


@pytest.mark.parametrize("name", STRUCTURES)
def test_several_threads_give_the_report_of_one(name, monkeypatch):
    atoms, reports, shared = STRUCTURES[name](), [], []
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda size: shared.append(size) or ThreadPoolExecutor(size))
    for count in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", count)
        reports.append(leaves(json.loads(analyze_to_json(atoms))))
    assert 2 in shared  # beside the caller
    assert reports[1] == reports[0]


def test_analyses_from_several_threads_agree_and_give_blas_its_threads_back():
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        before = threadpool_info()
        first, second = pool.map(analyze_to_json, [jittered(cubic("Cu", "fcc", 3.61, 4), 0.05)] * 2)
        assert all(library in threadpool_info() for library in before)
    assert first == second


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "800000 100000"}, 3),
        ("3:cpu,cpuacct:/docker/a", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ("", {}, 64),
    ],
)
def test_a_containers_quota_limits_the_threads(groups, files, cores, tmp_path, monkeypatch):
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{k}": v for k, v in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(threads, "_SYSTEM", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert threads.thread_count() == threads.usable_cores() == cores
