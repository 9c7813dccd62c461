import csv
import gzip
import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import ase.io
import dask
import pytest
from ase.build import bulk
from distributed import Client, LocalCluster

from cloud_comp import InputError, analyze_to_dict
from cloud_comp.analysis.phase.classifier import network
from cloud_comp.batch import cluster, task
from cloud_comp.batch.output import Output
from cloud_comp.batch.run import run_batch
from cloud_comp.batch.task import Settings
from cloud_comp.cli import main
from cloud_comp.runtime.workers import WORKER_DIED, Failure, local_pool
from tests.batch.work import double_or_die, double_or_hang, double_or_raise, slow_set_up, wait_for_file

FORMULAS = ["Cu", "Fe", "", "Al", "Si", "Ni", "Mg"]  # in the order of the table; the empty one fails


@pytest.fixture
def inputs(tmp_path):
    folder = tmp_path / "in"
    for name, element in (("a", "Al"), ("b", "Si"), ("c", "Ni")):
        (folder / name).mkdir(parents=True)
        ase.io.write(folder / name / "POSCAR", bulk(element))
    ase.io.write(folder / "=md.xyz", [bulk("Cu"), bulk("Fe")])
    ase.io.write(tmp_path / "POSCAR", bulk("Mg"))
    (folder / "c" / "relaxed.gz").write_bytes(gzip.compress((tmp_path / "POSCAR").read_bytes()))
    (folder / "broken.cif").write_text("data_x\n_cell_length_a 3\n")
    (folder / "a" / "INCAR").write_text("ENCUT = 500\n")
    (folder / "a" / "WAVECAR").write_bytes(bytes(999))
    return folder


def in_process(work, tasks):
    for key, argument in tasks:
        yield key, work(argument)


def table(folder):
    with (folder / "summary.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def reports(folder):
    return {path.name: json.loads(path.read_text()) for path in folder.glob("*.json")}


def analysed(rows):
    return [row.cells["materials"] for row in rows if row.status != "failed" and not row.reused]


@contextmanager
def two_workers(processes=True, **config):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        dask.config.set(config),
        LocalCluster(**options, processes=processes, protocol="tcp", scheduler_port=0) as workers,
    ):
        yield workers.scheduler_address


def test_local_cores_and_a_dask_cluster_write_the_same_reports(inputs, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(inputs)
    assert main(["batch", ".", "a/POSCAR", "-o", "../local", "-j", "2"]) == 1
    out, err = capsys.readouterr()
    assert out.startswith("6 ok, 1 failed")
    assert "7/7" in err and "broken.cif: The CIF lists no atom sites" in err
    rows, written = table(tmp_path / "local"), reports(tmp_path / "local")
    assert [row["materials"] for row in rows] == FORMULAS
    assert [(row["file"], row["frame"]) for row in rows[:2]] == [("'=md.xyz", "0"), ("'=md.xyz", "1")]
    assert written[rows[4]["report"]] == analyze_to_dict("b/POSCAR")
    assert len(written) == 6

    monkeypatch.chdir(tmp_path)  # the workers start here, where the inputs' paths lead nowhere
    with two_workers() as address:
        monkeypatch.chdir(inputs)
        assert main(["batch", ".", "-o", "../cluster", "--scheduler", address]) == 1
    assert reports(tmp_path / "cluster") == written
    assert table(tmp_path / "cluster") == rows


def test_a_dead_worker_costs_only_its_own_task():
    numbers = [1, -1, 2, 3, 4]
    expected = {1: 2, -1: WORKER_DIED, 2: 4, 3: 6, 4: 8}
    assert dict(local_pool(2)(double_or_die, zip(numbers, numbers, strict=True))) == expected
    with two_workers(**{"distributed.scheduler.allowed-failures": 0}) as address:
        assert dict(cluster.cluster_pool(address)(double_or_die, zip(numbers, numbers, strict=True))) == expected


def test_a_tasks_own_os_error_is_not_taken_for_a_lost_connection():
    with two_workers(processes=False) as address:
        results = dict(cluster.cluster_pool(address)(double_or_raise, iter([(-1, -1), (2, 2)])))
    assert results == {-1: Failure("The cluster could not run this structure: OSError: the disk has failed"), 2: 4}


def test_a_files_name_stays_text_in_the_table_and_on_the_terminal(tmp_path, capsys):
    names = ["a\r=1+1.xyz", "b\x1b[2J.xyz"]
    for name in (*names, "c\x1b[2J.txt"):
        (tmp_path / name).write_text("no atoms")
    run_batch([tmp_path], tmp_path / "out", Settings(), in_process)
    with (tmp_path / "out" / "summary.csv").open(newline="") as file:
        assert [row["file"] for row in csv.DictReader(file)] == [str(tmp_path / name) for name in names]
    printed = capsys.readouterr().err
    assert all(line.isprintable() for line in printed.split("\n")) and printed.count(r"\x1b[2J") == 2


def test_a_scheduler_that_does_not_answer(inputs, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        pool = cluster.cluster_pool(f"tcp://127.0.0.1:{ours.getsockname()[1]}")
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_batch([inputs], tmp_path / "out", Settings(), pool)


def test_an_interrupted_batch_resumes(inputs, tmp_path, monkeypatch):
    out, writes = tmp_path / "out", []

    def interrupt_the_third_write(draft, path):
        writes.append(path)
        if len(writes) == 3:
            raise KeyboardInterrupt
        draft.rename(path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("pathlib.Path.replace", interrupt_the_third_write)
        run_batch([inputs], out, Settings(), in_process)
    assert len(reports(out)) == 2
    assert not list(out.glob(".*.part"))
    assert [row["status"] for row in table(out)] == ["ok", "ok", "failed", *["pending"] * 4]

    assert analysed(run_batch([inputs], out, Settings(), in_process)) == FORMULAS[3:]
    assert [row["materials"] for row in table(out)] == FORMULAS


def test_a_rerun_does_only_what_has_changed(inputs):
    out = inputs / "reports"
    first = run_batch([inputs], out, Settings(), in_process)
    assert [row.cells for row in run_batch([inputs], out, Settings(), in_process)] == [row.cells for row in first]
    ase.io.write(inputs / "=md.xyz", bulk("W"), append=True)
    ase.io.write(inputs / "a" / "POSCAR", bulk("Au"))
    (out / first[4].cells["report"]).write_text("{")
    (inputs / "c" / "POSCAR").write_text("")
    assert analysed(run_batch([inputs], out, Settings(), in_process)) == ["W", "Au", "Si"]
    assert not (out / first[5].cells["report"]).exists()
    assert analysed(run_batch([inputs / "b"], out, Settings({"sigma": 1.5}), in_process)) == []
    assert analysed(run_batch([inputs / "b"], out, Settings({"sigma": 1.4}), in_process)) == ["Si"]


def test_frames_and_expectations(inputs, tmp_path):
    run_batch([inputs / "=md.xyz"], tmp_path, Settings(), in_process)
    command = ["batch", str(inputs / "=md.xyz"), "-o", str(tmp_path), "-q", "--expect", "Fe:bcc"]
    assert main(command) == 1
    assert [row["status"] for row in table(tmp_path)] == ["mismatch", "ok"]
    assert "expected bcc, found A1_Cu_fcc" in table(tmp_path)[0]["problem"]
    assert main([*command, "--frames", "-1"]) == main([*command, "--frames", "1::2"]) == 0
    assert main([*command, "--frames", "7"]) == 1


def test_an_output_folder_that_cannot_be_made(inputs):
    with pytest.raises(InputError, match="cannot be written"):
        Output(inputs / "broken.cif" / "out")


def test_no_file_is_dropped_in_silence(tmp_path, capsys):
    for name in ("POSCAR", "POSCAR.json", "a.traj"):
        ase.io.write(tmp_path / name, bulk("Cu"), "json" if name.endswith("json") else None)
    (tmp_path / "a.mol2").write_text("@<TRIPOS>MOLECULE\n")
    for name in ("INCAR", "notes.json"):
        (tmp_path / name).write_text("{}")
    for _ in range(2):  # the first run's reports are not passed over
        rows = run_batch([tmp_path], tmp_path / "out", Settings(), in_process)
        assert [row.status for row in rows] == ["ok", "ok", "failed", "ok"]
        assert "MOL2" in rows[2].cells["problem"]
        remark = capsys.readouterr().err.splitlines()[0]
        assert remark.startswith("Passed over 2 files") and remark.endswith("INCAR, notes.json.")


def test_an_endless_task_is_stopped_in_every_pool_and_the_set_up_is_not_timed():
    numbers = [1, -1, 2]
    expected = {1: 2, -1: Failure("It was stopped at the time limit of 1 s."), 2: 4}
    with two_workers() as address:
        for pool in (local_pool(1, 1, slow_set_up), cluster.cluster_pool(address, 1, slow_set_up)):
            assert dict(pool(double_or_hang, zip(numbers, numbers, strict=True))) == expected


def test_the_timeout_flag(tmp_path, capsys):
    ase.io.write(tmp_path / "POSCAR", bulk("Cu").repeat(12))
    command = ["batch", str(tmp_path / "POSCAR"), "-o", str(tmp_path / "out"), "--timeout"]
    assert main([*command, "1e-9"]) == 1
    assert "time limit of 1e-09 s" in table(tmp_path / "out")[0]["problem"]
    assert main([*command, "0"]) == main([*command, "nan"]) == 2
    assert "--timeout must be positive" in capsys.readouterr().err


def test_a_batch_outlasts_a_restart_of_its_cluster(tmp_path):
    gate = tmp_path / "gate"
    with two_workers() as address, Client(address, set_as_default=False) as owner, ThreadPoolExecutor(1) as beside:
        results = beside.submit(dict, cluster.cluster_pool(address)(wait_for_file, ((n, gate) for n in range(6))))
        while not gate.with_suffix(".started").exists() and not results.done():
            time.sleep(0.02)
        try:
            owner.restart()
        finally:
            gate.touch()
        assert results.result(60) == dict.fromkeys(range(6), "gate")


def test_reports_of_the_fallback_are_not_kept(inputs, tmp_path, monkeypatch):
    def rerun():
        network.shipped_network.cache_clear()
        return analysed(run_batch([inputs / "b"], tmp_path / "out", Settings(), in_process))

    with monkeypatch.context() as patch:
        patch.setattr(network, "WEIGHTS", tmp_path / "missing.npz")
        assert rerun() == ["Si"]
    assert [rerun(), rerun()] == [["Si"], []]


def test_reports_made_with_other_data_files_are_not_kept(inputs, tmp_path, monkeypatch):
    assert network.WEIGHTS.is_relative_to(task._PACKAGE)
    data = tmp_path / "package" / "stage" / "data"
    data.mkdir(parents=True)
    monkeypatch.setattr(task, "_PACKAGE", tmp_path / "package")
    monkeypatch.setattr(task, "edition", task.edition.__wrapped__)
    monkeypatch.setattr("cloud_comp.batch.run.edition", task.edition)

    def rerun_with(name, content):
        (data / name).write_text(content)
        return analysed(run_batch([inputs / "b"], tmp_path / "out", Settings(), in_process))

    assert [rerun_with("weights.npz", content) for content in "aab"] == [["Si"], [], ["Si"]]
    assert rerun_with("catalogue.json", "[]") == ["Si"]
    monkeypatch.setattr(task, "edition", lambda: "a worker's own")
    assert [rerun_with("weights.npz", "c") for _ in range(2)] == [["Si"], ["Si"]]


@pytest.mark.parametrize(
    "kpoints",
    [
        "Automatic mesh\n0\nGamma\n4 4 4\n0 0 0\n",
        "\n0\nMonkhorst-Pack\n 6 6 1\n 0. 0. 0.\n",
        "Generating vectors\n0\nCartesian\n0.25 0 0\n0 0.25 0\n0 0 0.25\n0 0 0\n",
        "Bands\n40\nLine-mode\nReciprocal\n0 0 0 ! G\n0.5 0.5 0 ! X\n",
    ],
)
def test_a_vasp_folder(kpoints, tmp_path):
    for name in ("POSCAR", "CONTCAR"):
        ase.io.write(tmp_path / name, bulk("Cu"))
    head = "   1   1   1   0\n  0.1E+02  0.2E-09  0.2E-09  0.2E-09  0.5E-15\n  1.0E-004\n  CAR\n unknown system\n"
    others = {
        "KPOINTS": kpoints,
        "IBZKPT": "Automatically generated mesh\n 2\nReciprocal lattice\n 0.0 0.0 0.0 1\n 0.25 0.0 0.0 8\n",
        "INCAR": "ENCUT = 500\n",
        "POTCAR": " PAW_PBE Cu 22Jun2005\n 11.0\n parameters from PSCTR are:\n",
        "OSZICAR": "   1 F= -.37E+01 E0= -.37E+01  d E =0.0\n",
        "DOSCAR": head + " 20.0 -5.0 301 7.0 1.0\n -5.0 0.0 0.0\n",
        "EIGENVAL": head + " 11 2 9\n\n 0.0 0.0 0.0 0.1\n",
        "CHG": "",
    }
    for name, text in others.items():
        (tmp_path / name).write_text(text)
    rows = run_batch([tmp_path], tmp_path / "out", Settings(), in_process)
    assert [(row.file.name, row.status) for row in rows] == [("CONTCAR", "ok"), ("POSCAR", "ok")]
