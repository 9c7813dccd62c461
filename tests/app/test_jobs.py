import os
import secrets
import stat
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

import psutil
import pytest

from cloud_comp import InputError
from cloud_comp.app.analyse.analysis import Run
from cloud_comp.app.jobs.pool import MAX_WAITING, JobPool
from cloud_comp.app.jobs.store import Source, Store
from cloud_comp.app.jobs.task import JobKind, perform
from cloud_comp.app.timeline import job as tracking
from tests.app import job_functions as jobs
from tests.app.browser import xyz
from tests.structures import cubic


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def start(pool, function, is_long=False, **request):
    """Gives the job's token, and a function that asks after it."""
    token = secrets.token_hex(16)
    ask = partial(pool.ask, token, JobKind(function, is_long), request)
    ask()
    return token, ask


def run(pool, function, **request):
    ask = start(pool, function, **request)[1]
    return wait_for(lambda: ask()["outcome"])


def progress(ask):
    return wait_for(lambda: ask()["progress"])


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "cache")


@pytest.fixture
def pool(store):
    pool = JobPool(store, size=1, timeout=60)
    pool.patience = replace(pool.patience, spare=600, grace=600, short=600, unwatched=600, unwatched_in_demand=600)
    yield pool
    pool.close()


def test_jobs_share_one_spawned_worker_and_the_store(pool, store):
    worker = run(pool, jobs.process_id)["pid"]
    assert "spawn_main" in " ".join(psutil.Process(worker).cmdline())
    assert store.get(run(pool, jobs.keep, value=[1, 2])["token"], list) == [1, 2]
    assert run(pool, jobs.process_id) == {"pid": worker}


def test_errors_become_sentences_that_leak_nothing(pool):
    assert run(pool, jobs.refuse) == {"error": "The cell is flat."}
    message = run(pool, jobs.stumble)["error"]
    assert "KeyError" in message and "secret" not in message


def test_the_next_job_works_after_a_crash_a_time_out_or_an_idle_workers_death(pool):
    assert "stopped unexpectedly" in run(pool, jobs.crash)["error"]
    pool.timeout = 0.2
    assert "time limit" in run(pool, jobs.hang)["error"]
    pool.timeout = 60
    worker = psutil.Process(run(pool, jobs.process_id)["pid"])
    worker.kill()
    with suppress(psutil.NoSuchProcess):  # the pool may have noticed already
        wait_for(lambda: worker.status() == psutil.STATUS_ZOMBIE and worker.num_threads() == 1)
    assert run(pool, jobs.process_id)["pid"] != worker.pid


def test_a_job_is_started_once_and_its_outcome_can_be_asked_for_again(pool):
    ask = start(pool, jobs.keep, value=1)[1]
    assert wait_for(lambda: ask()["outcome"]) == ask()["outcome"]
    pool.cancel("early")  # it overtook the request that starts the job
    assert pool.ask("early", JobKind(jobs.crash), {})["outcome"]["cancelled"]


def test_cancel_ends_its_own_job_and_nothing_else(pool):
    pool.patience = replace(pool.patience, grace=0)
    token, ask = start(pool, jobs.hang)
    worker = progress(ask)["pid"]
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        for name in (str(bystander.pid), str(worker)):
            pool.cancel(name)
        assert ask()["outcome"] is None
        assert pool.cancel(token)["outcome"]["cancelled"]
        assert run(pool, jobs.process_id)["pid"] != worker
        assert not psutil.pid_exists(worker)
        bystander.communicate(b"\n")
    assert bystander.returncode == 0


def test_a_job_that_stops_when_asked_keeps_its_worker_and_its_progress(pool):
    token, ask = start(pool, jobs.count_for_ever)
    worker = progress(ask)["pid"]
    assert pool.cancel(token)["progress"]["count"] > 0
    assert run(pool, jobs.process_id)["pid"] == worker


def test_an_abandoned_job_gives_up_its_worker_and_carries_on_when_asked_after(pool):
    ask = start(pool, jobs.count_for_ever, is_long=True)[1]
    before = progress(ask)["count"]
    token, other = start(pool, jobs.count_for_ever, is_long=True)
    assert other()["ahead"] == 1
    patient, pool.patience = pool.patience, replace(pool.patience, unwatched_in_demand=0.5)
    progress(other)
    pool.patience = patient
    pool.cancel(token)
    assert wait_for(lambda: progress(ask)["first"]) >= before


def test_a_short_job_passes_long_ones_and_one_that_proves_long_waits_its_turn(pool):
    running, waiting = (start(pool, jobs.count_for_ever, is_long=True)[1] for _ in range(2))
    assert progress(running)["pid"] != run(pool, jobs.process_id)["pid"]
    assert not waiting()["progress"]
    pool.patience = replace(pool.patience, short=0.1)
    slow = start(pool, jobs.count_for_ever)[1]
    wait_for(lambda: slow()["progress"] and slow()["ahead"] == 2)
    assert run(pool, jobs.process_id)["pid"] == progress(slow)["pid"]


def test_waiting_jobs_are_bounded_and_told_their_place(pool):
    token, ask = start(pool, jobs.count_for_ever)
    progress(ask)
    waiting = [start(pool, jobs.process_id) for _ in range(MAX_WAITING)]
    assert "too many jobs" in run(pool, jobs.process_id)["error"]
    pool.cancel(waiting.pop(0)[0])
    assert [ask()["ahead"] for _, ask in waiting] == list(range(1, MAX_WAITING))
    pool.cancel(token)
    assert len({wait_for(lambda ask=ask: ask()["outcome"])["pid"] for _, ask in waiting}) == 1


def test_a_paused_trajectory_carries_on_to_the_same_story(store, tmp_path, monkeypatch):
    monkeypatch.setattr(tracking, "_PAUSE", -1)  # a report after every frame
    frames = [cubic("Fe", *lattice) for lattice in [("fcc", 3.6, 2)] * 2 + [("bcc", 2.87, 2)] * 2]
    source = store.put(Source("run.xyz", xyz(frames)))
    request = {"source": source, "parameters": {}, "own_types": {}, "scene": "key", "n_frames": len(frames)}

    reports, stop = [], tmp_path / "stop"

    def report_and_ask_to_stop(progress):
        reports.append(progress)
        stop.touch()

    def follow(earlier, send):
        stop.unlink(missing_ok=True)
        outcome = perform(send, JobKind(tracking.run_tracking), request, earlier, stop)
        return outcome and store.get(outcome["story"], Run)

    monkeypatch.setattr("cloud_comp.app.jobs.task._store", store)
    assert follow({}, report_and_ask_to_stop) is None
    part = store.get(reports[0]["story"], Run)
    resumed, whole = follow(reports[0], reports.append), follow({}, lambda progress: None)
    assert [each["stage"] for each in reports] == [f"{done} of 4 frames" for done in (1, 2, 3)]
    assert resumed.story == whole.story and whole.story["complete"] and not part.story["complete"]
    assert list(resumed.results) == [0, 1, 2, 3] and resumed.results[0] == part.results[0]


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
