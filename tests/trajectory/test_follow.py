"""Analysing a trajectory file, and saving and loading its report."""

import csv
import gzip
import io
import json
import signal
import subprocess
import sys
import weakref
from pathlib import Path

import ase.io
import jsonschema
import numpy as np
import pytest
from distributed import LocalCluster

from cloud_comp import InputError, analyze_trajectory
from cloud_comp.cli import main
from cloud_comp.io import stream_frames
from cloud_comp.report.load import load_report
from cloud_comp.runtime.workers import WORKER_DIED
from cloud_comp.trajectory import follow
from cloud_comp.trajectory.identity import MAX_UNSEEN_FRAMES
from cloud_comp.trajectory.saved import SCHEMA_FILE, load_story, story_schema
from cloud_comp.trajectory.series import series_table
from cloud_comp.trajectory.tracker import Tracker
from tests.structures import cubic

SAVED = Path(__file__).parent / "saved/version-1.json"
IRON = cubic("Fe", "fcc", 3.6, 3)


def dump(step, stretched, seed=0):
    """Return a LAMMPS dump frame of iron, bcc if `stretched` and otherwise fcc, with its atoms shuffled."""
    edges = np.array([2**0.5, 2**0.5, 1]) * 2.87 * 3 if stretched else IRON.cell.lengths()
    scaled, order = IRON.get_scaled_positions(), np.random.default_rng(seed).permutation(len(IRON))
    head = ["ITEM: TIME", step / 500, "ITEM: TIMESTEP", step, "ITEM: NUMBER OF ATOMS", len(IRON)]
    box = ["ITEM: BOX BOUNDS pp pp pp", *(f"0 {edge}" for edge in edges), "ITEM: ATOMS id type xs ys zs"]
    rows = [f"{atom + 1} 1 {' '.join(map(str, scaled[atom]))}" for atom in order]
    return "".join(f"{line}\n" for line in head + box + rows)


FRAMES = [dump(100 * index, index >= 2, index) for index in range(4)]


def story_of(tmp_path, text, **options):
    """Return the report of a gzipped dump that holds `text`."""
    (tmp_path / "run.dump.gz").write_bytes(gzip.compress(text.encode()))
    return analyze_trajectory(tmp_path / "run.dump.gz", **{"type_map": {1: "Fe"}, "workers": 1} | options)


def test_a_file_gives_its_steps_times_and_events(tmp_path):
    fractions = []
    story = story_of(tmp_path, "".join(FRAMES), frames=[0, 1, 3], progress=lambda _, done: fractions.append(done))
    assert [(frame.index, frame.step, frame.time) for frame in story.frames] == [
        (0, 0, 0),
        (1, 100, 0.2),
        (3, 300, 0.6),
    ]
    assert [(event.kind, event.frame, event.tracks) for event in story.events] == [("transforms", 3, (0,))]
    assert story.complete and story.warnings == ()
    assert len(fractions) == 4 and fractions == sorted(fractions) and fractions[-1] == 1


def test_a_truncated_last_frame_is_left_out_with_a_warning(tmp_path):
    story = story_of(tmp_path, "".join(FRAMES[:3])[:-900])
    assert (len(story.frames), story.failures) == (2, ())
    assert story.warnings[-1].startswith("The last frame, 2, was left out.")


def test_a_frame_that_fails_is_reported_and_the_rest_are_kept(tmp_path):
    story = story_of(tmp_path, FRAMES[0] + FRAMES[1].replace("\n7 1 ", "\n7 1 x") + FRAMES[2])
    assert ([frame.index for frame in story.frames], [failure.index for failure in story.failures]) == ([0, 2], [1])
    assert story.failures[0].reason in story.warnings[-1]


@pytest.mark.parametrize(
    ("options", "cause"), [({"type_map": None}, "type_map"), ({"sigma": -1}, "sigma"), ({"workers": 0}, "workers")]
)
def test_an_option_that_would_fail_every_frame_is_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        story_of(tmp_path, "".join(FRAMES), **options)


def test_frames_are_followed_in_order_and_few_are_held(monkeypatch):
    made, held = [], []

    def out_of_order_pool(work, tasks):
        """Act as a pool that finishes its first task last, and loses a worker."""
        first = next(tasks, None)
        for info, structure in tasks:
            made.append(weakref.ref(summary := work(structure)))
            held.append(sum(each() is not None for each in made))
            yield info, WORKER_DIED if info.index == 2 else summary
        if first:
            yield first[0], work(first[1])

    monkeypatch.setattr(follow, "MAX_FRAMES_AHEAD", 2)
    story = follow.follow(stream_frames(IRON for _ in range(14)), out_of_order_pool, {})
    assert [frame.index for frame in story.frames] == [0, 1, *range(3, 14)]
    assert story.failures[0].reason == WORKER_DIED.reason
    assert max(held) <= MAX_UNSEEN_FRAMES


@pytest.mark.parametrize("first", ["pass", "threading.Thread(target=time.sleep, args=(60,), daemon=True).start()"])
def test_a_script_needs_no_main_guard_to_use_several_workers(tmp_path, first):
    """Workers are forked on Linux, unless another thread is running; neither way needs `if __name__ == ...`."""
    script = [
        "import threading, time",
        "from cloud_comp.runtime.workers import shared_pool",
        first,
        "print(sorted(shared_pool(2)(abs, enumerate([-1, -2, -3]))))",
    ]
    (tmp_path / "script.py").write_text("\n".join(script))
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("[(0, 1), (1, 2), (2, 3)]\n", "")


def test_the_command_saves_a_report_and_a_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run.dump").write_text("".join(FRAMES))
    command = ["track", "run.dump", "--type-map", "Fe", "--workers", "2"]
    for output in ("run.dump", "no/such.json"):
        assert main([*command, "-o", output]) == 2
    assert main([*command, "-o", "run.json", "--csv", "run.csv"]) == 0
    printed = capsys.readouterr()
    assert "In frame 2, fcc Fe turns into bcc Fe." in printed.out and "100%" in printed.err
    jsonschema.validate(load_story(Path("run.json").read_text()), story_schema())
    rows = list(csv.DictReader(io.StringIO(Path("run.csv").read_text())))
    assert [(row["step"], row["atoms_by_phase: A1_Cu_fcc"], row["events"]) for row in rows[1:3]] == [
        ("100", "108", ""),
        ("200", "0", "transforms"),
    ]


def test_ctrl_c_saves_what_is_done_and_marks_it_incomplete(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run.dump").write_text("".join(FRAMES))
    add = Tracker.add

    def interrupted_in_frame_1(tracker, index, *rest):
        if index == 1:
            signal.raise_signal(signal.SIGINT)
        return add(tracker, index, *rest)

    monkeypatch.setattr(Tracker, "add", interrupted_in_frame_1)
    assert main(["track", "run.dump", "--type-map", "Fe", "-j", "1", "-o", "run.json", "--csv", "run.csv"]) == 130
    story = load_story(Path("run.json").read_text())
    sentence = "No event is found in 2 frames of fcc Fe. The analysis is incomplete: it ends at frame 1."
    assert (story["complete"], story["sentence"]) == (False, sentence)
    assert capsys.readouterr().out.startswith(sentence) and Path("run.csv").read_text() == series_table(story)


def test_a_lost_cluster_leaves_the_frames_that_are_done():
    def failing_pool(work, tasks):
        info, structure = next(tasks)
        yield info, work(structure)
        raise InputError("The connection was lost.")

    kept = []
    with pytest.raises(InputError, match="lost"):
        follow.follow(stream_frames([IRON, IRON]), failing_pool, {}, on_stop=kept.append)
    assert [(story.complete, len(story.frames)) for story in kept] == [(False, 1)]


def test_a_write_that_fails_leaves_the_old_report(tmp_path, monkeypatch, capsys):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.chdir(tmp_path)
    Path("run.dump").write_text(FRAMES[0])
    Path("run.json").write_text("old")
    monkeypatch.setattr(Path, "replace", full_disk)
    assert main(["track", "run.dump", "--type-map", "Fe", "-q", "-o", "run.json"]) == 2
    out, err = capsys.readouterr()
    assert out.startswith("No event") and err == "cloud-comp: 'run.json' cannot be written: no space left on device.\n"
    assert Path("run.json").read_text() == "old" and len(list(tmp_path.iterdir())) == 2


def test_a_dask_cluster_takes_the_frames_and_the_users_own_types(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run.dump").write_text("".join(FRAMES))
    ase.io.write("mine.cif", cubic("Fe", "bcc", 2.87, 1))
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=False, protocol="tcp", scheduler_port=0, **options) as cluster:
        flags = ["--scheduler", cluster.scheduler_address, "--prototype", "mine=mine.cif", "--json"]
        assert main(["track", "run.dump", "--type-map", "Fe", *flags]) == 0
    story = json.loads(capsys.readouterr().out)
    assert [frame["materials"][0]["phase"] for frame in story["frames"]] == ["A1_Cu_fcc"] * 2 + ["mine"] * 2
    assert [(event["kind"], event["frame"]) for event in story["events"]] == [("transforms", 2)]


def test_the_shipped_schema_matches_the_types():
    assert json.loads(SCHEMA_FILE.read_text()) == story_schema()


def test_a_report_of_version_1_still_loads():
    story = load_story(SAVED.read_bytes())
    saved = json.loads(SAVED.read_text())
    events = [event | {"count": 1, "last_frame": None} for event in saved["events"]]
    assert story == saved | {"schema_version": 2, "complete": True, "events": events}
    with pytest.raises(InputError, match="report of a trajectory"):
        load_report(SAVED.read_bytes())
    story["frames"][0]["sentence"] = "=1+1"
    assert series_table(story).splitlines()[1].endswith(",'=1+1")


def test_a_report_of_version_2_still_loads_and_says_that_it_is_partial():
    saved = SAVED.with_name("version-2.json").read_text()
    story = load_story(saved)
    assert story.items() >= (json.loads(saved) | {"schema_version": story["schema_version"]}).items()
    assert story["complete"] is False
    assert {row["complete"] for row in csv.DictReader(io.StringIO(series_table(story)))} == {"false"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"schema_version": 99}, "newer"),
        ({"schema_version": 2, "events": []}, "complete is missing"),
        ({"frames": []}, "frames are missing"),
        ({"frames": [{"index": 0}]}, "frames.step is missing"),
        ({"events": [{"kind": "hop", "frame": 77, "tracks": [], "sentence": "", "defect": 0}]}, "an event"),
    ],
)
def test_a_damaged_report_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        load_story(json.dumps(json.loads(SAVED.read_text()) | change))
