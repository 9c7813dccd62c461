import json
import subprocess
import sys
from contextlib import redirect_stdout

import ase.io
import pytest
from ase.build import add_adsorbate, fcc111, graphene

from cloud_comp import analyze_to_dict
from cloud_comp.cli import COMMANDS, main
from cloud_comp.parameters import SPECS
from cloud_comp.runtime.workers import OUT_OF_MEMORY
from tests.io.samples import DUMP, edited
from tests.structures import cubic, si_gaas


def run(capsys, *words):
    status = main(list(map(str, words)))
    return status, *capsys.readouterr()


def saved(atoms, folder):
    ase.io.write(folder / "structure.xyz", atoms)
    return folder / "structure.xyz"


def test_help_loads_no_numerical_library():
    program = (
        "import contextlib, sys; from cloud_comp.cli import COMMANDS, main\n"
        "for words in [[], *([name, '--help'] for name in COMMANDS)]:\n"
        "    with contextlib.suppress(SystemExit): main(words)\n"
        "sys.exit('numpy' in sys.modules)"
    )
    text = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert all(f"usage: cloud-comp {name}" in text for name in COMMANDS)
    assert all(f"--{name.replace('_', '-')}" in text for name in SPECS)


def test_the_summary_of_a_junction(capsys, tmp_path):
    status, out, _ = run(capsys, "analyze", saved(si_gaas((3, 3, 4)), tmp_path))
    assert status == 0
    for fact in ("A4_C_diamond", "B3_ZnS_zincblende", "144 Ga", "Fd-3m", "(100)", "epitaxial", "1 gap"):
        assert fact in out


def test_the_summary_names_defects_and_guests(capsys, tmp_path):
    crystal = cubic("GaAs", "zincblende", 5.65, 3)
    del crystal[0]
    assert "1 × Ga vacancy" in run(capsys, "analyze", saved(crystal, tmp_path))[1]
    slab = fcc111("Pt", (4, 4, 5), vacuum=8, periodic=True)
    add_adsorbate(slab, "O", 1.2, "fcc")
    slab.info.clear()
    assert "1 × O adsorbate" in run(capsys, "analyze", saved(slab, tmp_path))[1]


@pytest.mark.parametrize("type_map", ["Si,O", "2=O,1=Si", "1:Si 2:O"])
def test_json_is_the_report_with_the_given_options(capsys, tmp_path, type_map):
    numbered = edited(DUMP, " element", "", " Si ", " ", " O ", " ")
    (tmp_path / "dump").write_text(numbered + edited(numbered, "4.2", "4.3"))
    flags = ["--type-map", type_map, "--frame", "-1", "--sigma", "1.2", "--connectivity", "26"]
    _, out, _ = run(capsys, "analyze", tmp_path / "dump", "--json", *flags)
    options = {"type_map": {1: "Si", 2: "O"}, "frame": 1, "sigma": 1.2, "connectivity": 26}
    assert json.loads(out) == analyze_to_dict(tmp_path / "dump", **options)


def test_check_exits_with_0_1_or_2(capsys, tmp_path):
    file = saved(cubic("Cu", "fcc", 3.61, 3), tmp_path)
    assert run(capsys, "check", file, "--expect", "Cu:fcc", "--vacuum", "forbidden")[0] == 0
    status, out, _ = run(capsys, "check", file, "--expect", "Cu:bcc")
    assert status == 1
    assert ["FAIL", "Cu", "phase", "bcc", "A1_Cu_fcc"] in [line.split() for line in out.splitlines()]
    assert json.loads(run(capsys, "check", file, "--expect", "Ni", "--json")[1])["passed"] is False
    assert run(capsys, "check", file, "--expect", "copper")[0] == 2
    status, _, err = run(capsys, "check", file, "--expect", "Cu:fccc")
    assert status == 2 and "'fcc'" in err


def test_a_sheet_has_two_lattice_lengths(capsys, tmp_path):
    assert "hexagonal, 2.460 × 2.460 Å" in run(capsys, "analyze", saved(graphene(vacuum=6), tmp_path))[1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["analyze", "missing.cif"], "no file 'missing.cif'"),
        (["analyze", "missing.cif", "--sigma", "9"], "sigma must be between"),
        (["batch", "missing"], "no structure file"),
        (["batch", ".", "--sigma", "9"], "sigma must be between"),
        (["batch", ".", "--vacuum", "forbidden"], "needs --expect"),
        (["batch", ".", "--workers", "0"], "at least 1"),
    ],
)
def test_bad_input_is_one_line(capsys, monkeypatch, tmp_path, words, cause):
    monkeypatch.chdir(tmp_path)
    status, out, err = run(capsys, *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not list(tmp_path.iterdir())


def test_a_crash_is_not_a_mismatch(capsys, monkeypatch):
    monkeypatch.setattr("cloud_comp.api.analyze", lambda *_, **__: 1 / 0)
    status, _, err = run(capsys, "check", "any", "--expect", "Si")
    assert status == 3
    assert "ZeroDivisionError" in err


def test_a_type_of_ones_own_is_a_flag_wherever_a_structure_is_analysed(capsys, tmp_path):
    file = saved(cubic("Al", "fcc", 4.05, 1), tmp_path)
    own = ("--prototype", f"mine={file}")
    assert "mine-type Al" in run(capsys, "analyze", file, *own)[1]
    assert run(capsys, "batch", file, "-o", tmp_path / "out", "-j", 1, "--expect", "Al:mine", *own)[0] == 0
    status, _, error = run(capsys, "check", file, "--expect", "Al", "--prototype", "mine=nowhere")
    assert (status, "'mine' cannot be read" in error) == (2, True)


def test_running_out_of_memory_is_one_sentence(capsys, tmp_path, monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    ase.io.write(tmp_path / "conf.gro", cubic("Cu", "fcc", 3.6, 1))
    monkeypatch.setattr("cloud_comp.io.library.listed_elements", exhaust)  # a reader must not blame the file
    assert run(capsys, "analyze", tmp_path / "conf.gro") == (3, "", f"cloud-comp: {OUT_OF_MEMORY.reason}\n")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_standard_output_is_one_sentence(capsys, tmp_path):
    with open("/dev/full", "w") as full, redirect_stdout(full):
        status, _, err = run(capsys, "analyze", saved(cubic("Cu", "fcc", 3.6, 1), tmp_path))
    assert (status, err) == (2, "cloud-comp: The output cannot be written: no space left on device.\n")
