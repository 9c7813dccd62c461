import os
import stat
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from cloud_comp import InputError
from cloud_comp.app.builder.steps import Steps
from cloud_comp.app.jobs.pool import MAX_WAITING, JobPool
from cloud_comp.app.jobs.store import Source, Store
from tests.app import job_functions as jobs


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def run(pool, function, *arguments):
    return pool.wait(pool.submit(function, arguments))


def start_endless_job(pool):
    token = pool.submit(jobs.run_for_ever, (), progress=True)
    return token, wait_for(lambda: pool.progress(token))


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "cache")


@pytest.fixture
def pool(store):
    pool = JobPool(store, size=1, timeout=60)
    yield pool
    pool.close()


def test_jobs_share_one_spawned_worker_and_the_store(pool, store):
    worker = run(pool, jobs.process_id)["pid"]
    assert "spawn_main" in " ".join(psutil.Process(worker).cmdline())
    assert store.get(run(pool, jobs.keep, [1, 2])["token"], list) == [1, 2]
    assert run(pool, jobs.process_id) == {"pid": worker}


def test_errors_become_sentences_that_leak_nothing(pool):
    assert run(pool, jobs.refuse) == {"error": "The cell is flat."}
    message = run(pool, jobs.stumble)["error"]
    assert "KeyError" in message and "secret" not in message


def test_the_next_job_works_after_a_crash_a_time_out_or_an_idle_workers_death(pool):
    assert "stopped unexpectedly" in run(pool, jobs.crash)["error"]
    pool.timeout = 0.2
    assert "time limit" in Steps(pool).run("visitor", "search", jobs.run_for_ever, str)["error"]
    pool.timeout = 60
    worker = psutil.Process(run(pool, jobs.process_id)["pid"])
    worker.kill()
    with suppress(psutil.NoSuchProcess):  # the pool may have noticed already
        wait_for(lambda: worker.status() == psutil.STATUS_ZOMBIE and worker.num_threads() == 1)
    assert run(pool, jobs.process_id)["pid"] != worker.pid


def test_cancel_ends_its_own_job_and_nothing_else(pool):
    token, worker = start_endless_job(pool)
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        for name in (str(bystander.pid), str(worker)):
            pool.cancel(name)
        assert pool.collect(token) is None
        pool.cancel(token)
        assert pool.collect(token)["cancelled"]
        assert run(pool, jobs.process_id)["pid"] != worker
        assert not psutil.pid_exists(worker)
        bystander.communicate(b"\n")
    assert bystander.returncode == 0


def test_a_short_job_that_is_cancelled_keeps_its_worker(pool, tmp_path):
    pool.grace, worker = 60, run(pool, jobs.process_id)["pid"]
    token = pool.submit(jobs.hold, (tmp_path / "held",))
    wait_for((tmp_path / "held").exists)
    pool.cancel(token)
    assert pool.wait(token)["cancelled"]
    (tmp_path / "held").unlink()
    assert run(pool, jobs.process_id)["pid"] == worker


def test_running_and_waiting_jobs_are_bounded(pool):
    running, worker = start_endless_job(pool)
    waiting = [pool.submit(jobs.process_id, ()) for _ in range(MAX_WAITING)]
    assert "too many jobs" in run(pool, jobs.process_id)["error"]
    assert all(pool.collect(token) is None for token in waiting)
    pool.cancel(waiting[0])
    assert pool.collect(waiting[0])["cancelled"] and psutil.pid_exists(worker)
    pool.cancel(running)
    assert len({wait_for(lambda token=token: pool.collect(token))["pid"] for token in waiting[1:]}) == 1


@pytest.mark.skipif(os.name != "posix", reason="POSIX permissions")
def test_the_cache_is_private(store):
    assert stat.S_IMODE(store.folder.stat().st_mode) == 0o700


def test_the_cache_is_bounded_in_size(tmp_path):
    store = Store(tmp_path / "cache", max_bytes=3_000_000)
    tokens = [store.put(Source("a", os.urandom(400_000))) for _ in range(12)]
    assert store.cache.volume() <= 3_000_000
    assert store.get(tokens[-1], Source).name == "a"
    with pytest.raises(InputError, match="open it again"):
        store.get(tokens[0], Source)
    with pytest.raises(InputError, match="too large"):
        store.put(Source("b", bytes(4_000_000)))
    assert store.get(tokens[-1], Source).name == "a"


def test_the_cache_is_bounded_in_age(tmp_path):
    store = Store(tmp_path / "cache", max_age=0.01)
    token = store.put([1])
    wait_for(lambda: token not in store.cache)
    store.tidy()
    assert len(store.cache) == 0
    with pytest.raises(InputError, match="open it again"):
        store.get(token, list)


@pytest.mark.parametrize("token", [None, 5, "", "unknown"])
def test_only_a_token_opens_an_entry(store, token):
    store.put([1])
    with pytest.raises(InputError):
        store.get(token, list)
