"""Runs every test of physical sense, once the materials are validated."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cloud_comp.analysis.inputs.examine import Examined
from cloud_comp.analysis.problems.contacts import close_pair_problems, seam_problems
from cloud_comp.analysis.problems.oxidation import charge_problems, read_ions, reported_states
from cloud_comp.analysis.problems.spacing import spacing_problems
from cloud_comp.analysis.problems.substance import substances_of
from cloud_comp.analysis.problems.usual_lengths import SINGLE_BOND_LENGTH
from cloud_comp.analysis.problems.vacuum import polar_slab_problems, thin_vacuum_problems, widest_gap
from cloud_comp.analysis.problems.valence import dangling_bond_problems, organic_problems
from cloud_comp.analysis.validation.draft import Atoms
from cloud_comp.result import Doubt, Material, Problem


def find_problems(
    materials: Sequence[Material], atoms: Atoms, doubts: Sequence[Doubt], *, has_wrong_units: bool
) -> tuple[list[Material], list[Problem]]:
    """Return the materials with their oxidation states, and their problems. `doubts` are those of the validation."""
    if has_wrong_units:
        return list(materials), []
    problems = [Problem("seam", "warning", each.reason, each.atoms) for each in doubts if each.kind == "seam"]
    kinds = {doubt.kind for doubt in doubts}
    is_cut = bool(kinds & {"no_cell", "pieces"})  # a model that has lost its cell has broken bonds on every face
    gap, states = widest_gap(atoms.system), {}
    for substance in substances_of(materials, atoms):
        if "crowded" in kinds and substance.materials[0].phase.name == "unknown":
            continue
        ions = read_ions(substance)
        problems += [*spacing_problems(substance, ions), *dangling_bond_problems(substance)]
        problems += [] if "seam" in kinds else seam_problems(substance)
        if ions:
            problems += [*charge_problems(substance, ions), *polar_slab_problems(substance, ions, gap)]
            states[substance.materials[0].name] = reported_states(ions)
    if "crowded" not in kinds:
        misplaced = [each for each in problems if each.severity == "error" and each.kind != "charge"]
        explained = {atom for each in misplaced for atom in each.atoms}
        local = [*close_pair_problems(materials, atoms), *([] if is_cut else organic_problems(atoms))]
        problems += [each for each in local if explained.isdisjoint(each.atoms)]
    problems += thin_vacuum_problems(materials, atoms, gap)
    return [replace(each, oxidation_states=states.get(each.name)) for each in materials], problems


def input_problems(examined: Examined) -> Iterator[Problem]:
    """Yield the faults that were found in the input as problems, with the indices of the given atoms.

    Each sentence starts with the warning that the fault also gives.
    """
    system = examined.system
    for doubt in examined.doubts:
        if doubt.kind == "units":
            yield Problem("bond_length", "error", doubt.reason, tuple(range(len(examined.row))))
        elif doubt.kind == "duplicates":
            yield Problem("overlap", "error", doubt.reason, doubt.atoms)
        elif doubt.kind == "bounding_box":
            yield Problem("seam", "error", doubt.reason, doubt.atoms)
        elif doubt.kind == "overlap":
            rows = examined.row[list(doubt.atoms)]
            closest = rows[system.neighbours.distance[rows, 0].argmin()]
            usual = SINGLE_BOND_LENGTH[system.numbers[closest], system.numbers[system.neighbours.index[closest, 0]]]
            yield Problem(
                "overlap", "error", f"{doubt.reason} A bond between them has about {usual:.2f} Å.", doubt.atoms
            )
