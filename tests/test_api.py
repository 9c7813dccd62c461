import ast
import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule

import cloud_comp
from cloud_comp import InputError, analyze, analyze_to_dict, analyze_to_json
from cloud_comp.parameters import SPECS
from tests.structures import cubic, si_gaas


@pytest.fixture(scope="module")
def stack():
    return analyze(si_gaas((3, 3, 4)))


def test_the_papers_junction(stack):
    silicon, film = stack.materials
    assert (silicon.formula, silicon.phase.name) == ("Si", "A4_C_diamond")
    assert (film.formula, film.phase.name) == ("GaAs", "B3_ZnS_zincblende")
    assert film.composition == {"Ga": 144, "As": 144}
    assert stack.summary.sentence == (
        "A 2.3 nm slab of zincblende GaAs (100) on 2.2 nm of diamond-cubic Si (100), with no point defects."
    )
    assert stack.summary.roles == {"bulk": 468, "surface": 72, "interface": 36, "vertex": 0}


def test_interface_atoms_name_their_partner(stack):
    labels = stack.labels
    at_interface = np.flatnonzero(labels.role == "interface")
    assert {(labels.component[i], labels.partners[i], labels.partner_phases[i]) for i in at_interface} == {
        (0, (1,), ("B3_ZnS_zincblende",)),
        (1, (0,), ("A4_C_diamond",)),
    }
    assert not any(labels.partners[labels.role != "interface"])


def test_the_report_is_plain_json_and_repeats_the_analysis():
    atoms = cubic("NaCl", "rocksalt", 5.64, 2)
    report = analyze_to_dict(atoms, sigma=1.2)
    assert json.loads(analyze_to_json(atoms, **report["model"]["parameters"])) == report
    assert list(report) == ["schema_version", "model", "labels", "components", "summary"]
    assert {len(column) for column in report["labels"].values()} == {64}


def test_progress_rises_to_one():
    seen = []
    analyze(cubic("Cu", "fcc", 3.61, 2), progress=lambda stage, fraction: seen.append(fraction))
    assert seen == sorted(set(seen)) and (seen[0], seen[-1]) == (0, 1)


def test_a_vacancy_flags_exactly_its_four_neighbours():
    perfect = cubic("Si", "diamond", 5.43, 3)
    assert not any(analyze(perfect).labels.defect)
    around = np.flatnonzero(perfect.get_distances(0, range(1, 216), mic=True) < 2.5)
    flags = analyze(perfect[1:]).labels.defect
    assert {i: flag for i, flag in enumerate(flags) if flag} == dict.fromkeys(around.tolist(), "low_cn")


@pytest.mark.parametrize("name", SPECS)
def test_a_parameter_out_of_range_is_refused_by_name(name):
    for value in (SPECS[name].low - 1, SPECS[name].high + 1, float("nan"), "1"):
        with pytest.raises(InputError, match=name):
            analyze(molecule("H2O"), **{name: value})


@pytest.mark.parametrize("end", ["low", "high"])
def test_the_ends_of_every_range_give_a_report(end):
    parameters = {name: getattr(spec, end) for name, spec in SPECS.items() if name not in ("max_voxels", "spacing")}
    assert sum(m.n_atoms for m in analyze(si_gaas((1, 1, 3)), **parameters).materials) == 48


def test_an_unknown_parameter_lists_the_known_ones():
    with pytest.raises(InputError, match=r"smearing.*sigma"):
        analyze(molecule("H2O"), smearing=1.0)


def test_a_set_spacing_is_obeyed_and_a_coarse_one_is_reported():
    atoms = cubic("Cu", "fcc", 3.61, 2)
    assert 0.2 < analyze(atoms, spacing=0.25).model.grid.spacing <= 0.25
    assert "spacing" in analyze(atoms, spacing=0.5, sigma=1.0).summary.warnings[-1]


def test_too_many_voxels_are_refused():
    with pytest.raises(InputError, match="max_voxels"):
        analyze(cubic("Cu", "fcc", 3.61, 4), max_voxels=1000)


def test_a_nearly_empty_box_needs_little_memory():
    atoms = Atoms("Ar2", [(0, 0, 0), (5000, 3000, 4000)], cell=[10_000] * 3, pbc=True)
    analyze(molecule("H2O"))
    tracemalloc.start()
    gas, vacuum = analyze(atoms).components
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert (gas.formula, gas.n_atoms, vacuum.dimensionality) == ("Ar", 2, 3)
    assert gas.volume + vacuum.volume == pytest.approx(1e12)


def test_a_hundred_elements_in_one_cell_are_one_alloy():
    atoms = cubic("Cu", "fcc", 4.0, 5)
    atoms.numbers = np.random.default_rng(0).permutation(np.arange(500) % 100 + 1)
    (material,) = analyze(atoms).materials
    assert len(material.composition) == 100


@pytest.mark.parametrize(
    ("atoms", "formula"),
    [(Atoms("Fe"), "Fe"), (molecule("N2"), "N2"), (molecule("NH3"), "NH3"), (molecule("CH3CH2OH"), "C2H5OH")],
)
def test_a_lone_atom_or_molecule(atoms, formula):
    (material,) = analyze(atoms).materials
    assert (material.formula, material.dimensionality, material.phase.name) == (formula, 0, "unknown")


def test_every_public_name_resolves():
    assert all(callable(getattr(cloud_comp, name)) for name in cloud_comp.__all__)


def test_analysing_a_file_loads_no_heavy_library(tmp_path):
    cubic("Cu", "fcc", 3.61, 2).write(tmp_path / "cu.xyz")
    heavy = {"pymatgen", "ase", "plotly", "dash", "crystal_toolkit", "skimage", "torch"}
    code = f"import sys, cloud_comp; cloud_comp.analyze(sys.argv[1]); print(sorted({heavy} & set(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "cu.xyz"], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"


def test_the_wheel_holds_every_package(pytestconfig):
    """setup.py passes over a folder without `__init__.py`, though an editable install would find it."""
    root = pytestconfig.rootpath
    folders = {source.parent for top in ("cloud_comp", "app", "assets") for source in (root / top).rglob("*.py")}
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []


def test_no_function_but_a_kernel_takes_a_long_row_of_positional_arguments(pytestconfig):
    sources = [path for top in ("cloud_comp", "app") for path in (pytestconfig.rootpath / top).rglob("*.py")]
    too_long = [
        f"{path.name}: {node.name}"
        for path in sources
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.FunctionDef)
        and "kernel" not in map(ast.unparse, node.decorator_list)
        and len([each for each in node.args.args if each.arg not in ("self", "cls")]) > 5
    ]
    assert too_long == []
