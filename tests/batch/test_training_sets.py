"""A batch as a collection: the frames' own values, duplicates, resuming without reports, and `select`."""

import csv
import shutil
import weakref

import ase.db
import ase.io
import numpy as np
import pytest
from ase.build import bulk, fcc111, molecule
from ase.calculators.singlepoint import SinglePointCalculator

from cloud_comp.batch.run import run_batch
from cloud_comp.batch.task import Settings
from cloud_comp.cli import main
from cloud_comp.expect.expectation import parse_expectation
from cloud_comp.io.text import compression
from tests.batch.test_batch import analysed, in_process, table, two_workers
from tests.io.other_samples import BY_HAND

NO_REPORTS = Settings(keep_reports=False)


def labelled(atoms, seed, **info):
    random = np.random.default_rng(seed)
    atoms.info = info
    results = {"energy": -random.uniform(1, 99), "forces": random.normal(size=(len(atoms), 3))}
    atoms.calc = SinglePointCalculator(atoms, **results, stress=random.normal(size=6))
    return atoms


@pytest.fixture
def frames():
    return [
        labelled(bulk("Cu"), 0, config_type="α phase", converged=True),
        labelled(fcc111("Cu", (2, 2, 4), vacuum=8, periodic=True), 1, config_type='=SUM("a")', kind="mine"),
        labelled(bulk("Cu", cubic=True), 2, config_type="-1+1", converged=False),
        labelled(molecule("H2O"), 3, config_type="gas"),
    ]


def batch(tmp_path, frames, name="set.xyz"):
    ase.io.write(tmp_path / name, frames)
    return run_batch([tmp_path / name], tmp_path / "out", NO_REPORTS, in_process)


def select(tmp_path, where, name="subset.xyz"):
    return main(["select", str(tmp_path / "out"), "--where", where, "-o", str(tmp_path / name)])


def test_the_tables_and_the_printed_census_on_a_cluster_and_across_files(frames, tmp_path, capsys):
    ase.io.write(tmp_path / "a.xyz", frames)
    ase.io.write(tmp_path / "b.cif", frames[1])
    out = tmp_path / "out"
    with two_workers(processes=False) as address:
        assert main(["batch", str(tmp_path), "-o", str(out), "--no-reports", "-q", "--scheduler", address]) == 0
    assert capsys.readouterr().out.splitlines()[-1] == "5 frames: 2 bulk fcc Cu, 2 slabs, 1 molecule, 2 duplicates"
    assert sorted(path.name for path in out.iterdir()) == [".journal", ".sources", "census.csv", "summary.csv"]
    rows = table(out)
    assert [(row["kind"], row["duplicate_of"], row["config_type"], row["info_kind"]) for row in rows] == [
        ("bulk", "", "α phase", ""),
        ("slab", "", '\'=SUM("a")', "mine"),
        ("bulk", "0", "'-1+1", ""),
        ("molecule", "", "gas", ""),
        ("slab", "1", "", ""),
    ]
    assert [float(row["energy"]) for row in rows[:4]] == [frame.get_potential_energy() for frame in frames]
    with (out / "census.csv").open(encoding="utf-8") as file:
        groups = [(row["kind"], row["materials"], row["count"], row["example"]) for row in csv.DictReader(file)]
    assert groups == [("slab", "Cu", "2", "1"), ("bulk", "Cu", "2", "0"), ("molecule", "H2O", "1", "3")]


def test_resuming_without_reports(frames, tmp_path, capsys):
    def stopped_after_two(work, tasks):
        yield from in_process(work, [next(tasks), next(tasks)])
        raise KeyboardInterrupt

    def rerun(settings=NO_REPORTS, pool=in_process):
        return analysed(run_batch([tmp_path / "set.xyz"], tmp_path / "out", settings, pool))

    ase.io.write(tmp_path / "set.xyz", frames)
    with pytest.raises(KeyboardInterrupt):
        rerun(pool=stopped_after_two)
    assert [row["status"] for row in table(tmp_path / "out")] == ["ok", "ok", "pending"]
    assert select(tmp_path, "kind == bulk") == 0 and "stopped before its end" in capsys.readouterr().err
    assert rerun() == ["Cu", "H2O"]
    whole = table(tmp_path / "out")
    assert whole[2]["duplicate_of"] == "0"
    assert rerun() == [] and table(tmp_path / "out") == whole

    journal = tmp_path / "out" / ".journal"
    journal.write_text(journal.read_text()[:-20])
    frames[0].info["config_type"] = "renamed"
    ase.io.write(tmp_path / "set.xyz", frames)
    assert rerun() == ["H2O"] and table(tmp_path / "out")[0]["config_type"] == "renamed"

    assert len(rerun(Settings(expectation=parse_expectation("Cu"), keep_reports=False))) == 4
    assert [row["status"] for row in table(tmp_path / "out")] == ["ok", "ok", "ok", "mismatch"]
    assert len(rerun(Settings())) == 4 and rerun() == []


def test_a_long_file_is_read_in_windows_and_no_structure_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "PIECE", 1000)
    labels = [f"größe {number}" for number in range(40)]
    ase.io.write(tmp_path / "set.xyz", [labelled(bulk("Cu"), 0, label=label) for label in labels])
    structures, alive = [], []

    def one_result_for_all(work, tasks):
        result = None
        for key, argument in tasks:
            structures.append(weakref.ref(argument[0]))
            alive.append(sum(each() is not None for each in structures[1:]))
            yield key, (result := result or work(argument))

    rows = run_batch([tmp_path / "set.xyz"], tmp_path / "out", NO_REPORTS, one_result_for_all)
    assert [row.own["label"] for row in rows] == labels
    assert max(alive) <= 2


@pytest.mark.parametrize(("source", "output"), [("set.xyz", "a.xyz"), ("set.traj", "a.xyz.gz"), ("set.db", "a.extxyz")])
def test_selected_frames_keep_their_values(source, output, frames, tmp_path):
    if source == "set.db":
        with ase.db.connect(tmp_path / source) as database:
            for frame in frames:
                database.write(frame, **frame.info)
        run_batch([tmp_path / source], tmp_path / "out", NO_REPORTS, in_process)
    else:
        batch(tmp_path, frames, source)
    assert select(tmp_path, "duplicate_of == none and energy < 0", output) == 0
    for found, wanted in zip(ase.io.read(tmp_path / output, ":"), [*frames[:2], frames[3]], strict=True):
        assert found.info == wanted.info and found.symbols.formula == wanted.symbols.formula
        assert (found.pbc == wanted.pbc).all() and (found.get_tags() == wanted.get_tags()).all()
        assert np.allclose(found.positions, wanted.positions) and np.allclose(found.cell, wanted.cell)
        assert found.calc.results.keys() == wanted.calc.results.keys()
        for key, value in wanted.calc.results.items():
            assert found.calc.results[key] == pytest.approx(value, abs=1e-8)


def test_each_step_of_an_outcar_keeps_its_own_energy(tmp_path):
    energies = (
        " FREE ENERGIE OF THE ION-ELECTRON SYSTEM (eV)\n ---\n free  energy   TOTEN  = -7.5 eV\n\n"
        " energy  without entropy= -7.3  energy(sigma->0) = -7.4\n General"
    )
    text = BY_HAND["outcar"].replace(" General", energies).replace(" POSITION", " in kB 1 1 1 0 0 0\n POSITION", 1)
    (tmp_path / "OUTCAR").write_text(text)
    run_batch([tmp_path / "OUTCAR"], tmp_path / "out", NO_REPORTS, in_process)
    assert select(tmp_path, "frame >= 0") == 0
    first, second = (frame.calc.results for frame in ase.io.read(tmp_path / "subset.xyz", ":"))
    assert first.keys() == {"forces", "stress"} and first["stress"][0] == pytest.approx(-0.1 * ase.units.GPa)
    assert second.keys() == {"forces", "energy", "free_energy"} and second["energy"] == -7.4


def test_plain_xyz_is_read_again_under_the_batchs_type_map(tmp_path):
    (tmp_path / "set.xyz").write_text("2\nrelaxed, E = -17.25\n1 0 0 0\n2 0 0 1.13\n")
    settings = Settings(type_map={1: "C", 2: "O"})
    run_batch([tmp_path / "set.xyz"], tmp_path / "out", settings, in_process)
    assert select(tmp_path, "E < -17") == 0
    found = ase.io.read(tmp_path / "subset.xyz")
    assert (str(found.symbols), found.info) == ("CO", {"E": -17.25, "comment": "relaxed, E = -17.25"})


def test_select_follows_a_moved_project_and_a_sorted_table(frames, tmp_path):
    (tmp_path / "old").mkdir()
    batch(tmp_path / "old", frames, "=set.xyz")
    project = shutil.move(tmp_path / "old", tmp_path / "new")
    header, *lines = (project / "out" / "summary.csv").read_text("utf-8").splitlines()
    (project / "out" / "summary.csv").write_text("\r\n".join([header, *lines[:0:-1]]), "utf-8-sig")
    assert select(project, "kind == molecule or config_type in ('-1+1', 'α phase')") == 0
    assert [len(frame) for frame in ase.io.read(project / "subset.xyz", ":")] == [4, 3]


def test_select_says_what_it_leaves_out(tmp_path, capsys):
    (tmp_path / "a.xyz").write_text("1\n\nCu 0 0 0\n1\n\nCu nan 0 0\n")
    (tmp_path / "b.cif").write_text("data_x\n")
    ase.io.write(tmp_path / "c.vasp", bulk("Cu"))
    run_batch([tmp_path], tmp_path / "out", NO_REPORTS, in_process)
    capsys.readouterr()
    assert select(tmp_path, "duplicate_of == none") == 0
    out, err = capsys.readouterr()
    assert out.startswith("Wrote 2 of 4 frames")
    assert "Left out 2 rows that cannot be read" in err and f"cells were taken from {tmp_path / 'c.vasp'}." in err


def test_select_refuses_and_writes_nothing(frames, tmp_path, capsys):
    def refused(cause, where="kind == bulk", name="subset.xyz"):
        return select(tmp_path, where, name) == 2 and cause in capsys.readouterr().err

    assert refused("There is no folder")
    (tmp_path / "out").mkdir()
    assert refused("has no record of a batch")
    batch(tmp_path, frames)
    assert refused("No frame that fits", where="kind == wire")
    assert refused("the nearest is 'slab'", where="kind == slabs")
    assert refused("should end in .xyz", name="subset.cif")
    assert refused("one of the batch's own files", name="set.xyz")
    frames[3].calc.results["forces"][0, 0] += 1
    ase.io.write(tmp_path / "set.xyz", frames)
    assert refused("has changed since the batch")
    (tmp_path / "set.xyz").unlink()
    assert refused("moved or deleted")
    (tmp_path / "out" / "summary.csv").write_text("file;frame;status\n")
    assert refused("no longer the table")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
