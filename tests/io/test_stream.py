"""Trajectories as a stream. The pieces are made tiny, so that every frame crosses the edge of a window."""

import bz2
import gzip
import pickle
import re
import tracemalloc

import numpy as np
import pytest
from ase.build import bulk

from cloud_comp import InputError
from cloud_comp.io import Trajectory, limits, read_bytes, stream, stream_frames
from cloud_comp.io.text import compression
from tests.io.samples import CIF, DUMP, POSCAR, XYZ, edited

HEADER, _, SITES = POSCAR.partition("Direct\n")


def xyz(step):
    return edited(XYZ, 'note="a remark"', f"step={step} Time={step / 2}", "Si 0.0 0.0", f"Si {step / 100} 0.0")


def dump(step):
    return edited(
        DUMP, "ITEM: TIMESTEP\n0", f"ITEM: TIME\n{step / 2}\nITEM: TIMESTEP\n{step}", "Si 0.0", f"Si {step / 100}"
    )


def xdatcar(step, header=""):
    return f"{header if step else HEADER}Direct configuration= {step}\n" + edited(SITES, "0.0 0.0", f"{step / 500} 0.0")


RUNS = {"xyz": xyz, "dump": dump, "xdatcar": xdatcar, "npt": lambda step: xdatcar(step, HEADER)}
every_run = pytest.mark.parametrize("frame", RUNS.values(), ids=RUNS)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(compression, "PIECE", 311)


def run(frame, count=20):
    return "".join(map(frame, range(count))).encode()


def failed(snapshots):
    return [snapshot.index for snapshot in snapshots if isinstance(snapshot.structure, InputError)]


@every_run
@pytest.mark.parametrize(
    "save",
    [
        bytes,
        gzip.compress,
        bz2.compress,
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.decode().encode("utf-16"),
    ],
)
def test_every_frame_comes_in_order_with_its_step(frame, save, tmp_path):
    (tmp_path / "run").write_bytes(save(run(frame)))
    snapshots = list(stream_frames(tmp_path / "run"))
    assert [(snapshot.index, snapshot.step) for snapshot in snapshots] == [(step, step) for step in range(20)]
    np.testing.assert_allclose([snapshot.structure.positions[0, 0] for snapshot in snapshots], np.arange(20) / 100)
    assert snapshots[3].time == (1.5 if frame in (xyz, dump) else None)
    fractions = [snapshot.fraction_done for snapshot in snapshots]
    assert fractions == sorted(fractions) and fractions[0] > 0 and fractions[-1] == pytest.approx(1)


@every_run
def test_a_cut_anywhere_in_the_last_frame_costs_only_that_frame(frame):
    whole, last = run(frame, 5), frame(5).encode()
    for end in range(1, len(last) - 4, 7):
        snapshots = list(stream_frames(whole + last[:end]))
        assert (len(snapshots), failed(snapshots)) == (6, [5]), last[:end]


@every_run
def test_a_cut_archive_gives_the_frames_before_the_cut(frame):
    packed = gzip.compress(run(frame, 60))
    for end in range(len(packed) - 100, len(packed), 23):
        snapshots = list(stream_frames(packed[:end]))
        assert len(snapshots) > 30 and failed(snapshots) == [len(snapshots) - 1]


@every_run
@pytest.mark.parametrize("damage", ["", "\0\0\0\0\n", "1 2 nan nan nan nan\n"])
def test_a_damaged_frame_leaves_the_rest(frame, damage):
    def damaged(step):
        return "".join(frame(step).splitlines(keepends=True)[:-1]) + damage if step == 7 else frame(step)

    snapshots = list(stream_frames(run(damaged)))
    assert failed(snapshots) == [7] and snapshots[-1].step == snapshots[-1].index == 19
    with pytest.raises(InputError) as whole:
        Trajectory(run(damaged), "run").read(7)
    assert "\0" in damage or str(snapshots[7].structure) == str(whole.value)


def test_ids_and_the_first_frames_units_reach_later_frames():
    text = b"ITEM: UNITS\nnano\n" + run(dump).replace(b"\n1 1 Si", b"\n9 1 Si")
    last = pickle.loads(pickle.dumps(list(stream_frames(text))[-1]))
    assert last.ids.tolist() == [9, 2, 3, 4] and last.structure.lattice[0, 0] == 50
    assert next(stream_frames(run(xyz))).ids is None


@pytest.mark.parametrize(
    ("frames", "indices"),
    [
        (slice(2, 9, 3), [2, 5, 8]),
        (slice(-2, None), [18, 19]),
        ([5, -1, 0], [0, 5, 19]),
        (4, [4]),
        (slice(18, 99), [18, 19]),
    ],
)
def test_chosen_frames(frames, indices):
    snapshots = list(stream_frames(run(dump), frames=frames))
    assert [snapshot.step for snapshot in snapshots] == indices
    assert snapshots[-1].fraction_done == 1


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (run(xyz), {"frames": slice(30, None)}, "None of the frames"),
        (run(xyz), {"frames": [3, 30]}, "no frame 30"),
        (run(xyz), {"frames": "1"}, "whole numbers"),
        (run(xyz), {"format": "word"}, "choose from"),
        (b"Dear colleague", {}, "none of the formats"),
        (b"", {}, "empty"),
        ("no/such/file", {}, "no file"),
    ],
    ids=range(7),
)
def test_a_fault_of_the_whole_input_is_raised(source, options, cause):
    with pytest.raises(InputError, match=cause):
        list(stream_frames(source, **options))


def test_objects_and_formats_that_load_whole():
    atoms = bulk("Cu", cubic=True)
    atoms.info["timestep"] = 40
    atoms.set_array("id", np.array([4, 3, 2, 1]))
    first, second = stream_frames(iter([atoms, 3]))
    assert (first.step, first.ids.tolist(), failed([first, second])) == (40, [4, 3, 2, 1], [1])
    assert len(list(stream_frames(atoms))) == 1
    assert [snapshot.fraction_done for snapshot in stream_frames((CIF * 2).encode())] == [0.5, 1]


def test_length_costs_no_memory_and_meets_no_limit(monkeypatch, tmp_path):
    monkeypatch.setattr(compression, "PIECE", 10_000)
    monkeypatch.setattr(limits, "MAX_BYTES", 50_000)
    (tmp_path / "long.gz").write_bytes(gzip.compress(DUMP.encode() * 6000, 1))
    tracemalloc.start()
    (last,) = stream_frames(tmp_path / "long.gz", frames=[5999])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(last.structure.numbers) == 4 and peak < len(DUMP) * 6000 / 2


@pytest.mark.parametrize(
    ("start", "filling", "cause"),
    [
        ("4000000\n\n", "Cu 0.0 0.0 0.0\n", "GiB of text"),
        ("9000000\n\n", "Cu 0.0 0.0 0.0\n", "limit is 5,000,000"),
        ("2\n\nCu 0 0 0\n", "0", "GiB of text"),
        (XYZ, "\n", "No frame starts"),
        (XYZ, "0", "No frame starts"),
        (DUMP, "a remark\n", "No frame starts"),
    ],
    ids=range(6),
)
def test_an_endless_frame_is_refused_without_being_searched(start, filling, cause, monkeypatch):
    monkeypatch.setattr(stream, "_LARGE_WINDOW", 2000)
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    searched = []
    monkeypatch.setattr(stream, "plain_ascii", lambda text: searched.append(len(text)) or text)
    *_, last = stream_frames(gzip.compress((start + filling * 200_000).encode()))
    assert cause in str(last.structure) and max(searched) < 10_000


@every_run
def test_frames_larger_than_a_large_window_are_all_read(frame, monkeypatch):
    monkeypatch.setattr(stream, "_LARGE_WINDOW", 100)

    def large(step):
        text = frame(step).replace("2 2\n", "2 202\n").replace("ATOMS\n4", "ATOMS\n204")
        return re.sub(r"\A4\n", "204\n", text) + text.splitlines(keepends=True)[-1] * 200

    assert [len(snapshot.structure.numbers) for snapshot in stream_frames(run(large, 5))] == [204] * 5


def test_only_a_reader_that_leaves_the_other_frames_out_warns_of_them():
    assert Trajectory(run(xyz), "run").read().warnings == ()
    assert "holds 20 frames" in read_bytes(run(xyz), "run").warnings[0]
