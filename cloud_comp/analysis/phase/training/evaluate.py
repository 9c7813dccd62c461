"""Measuring a classifier through the whole phase stage, on periodic structures that training never drew."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from cloud_comp.analysis.chemistry.molecules import find_bonding
from cloud_comp.analysis.cloud.density import make_cloud
from cloud_comp.analysis.cloud.vacuum import find_vacuum
from cloud_comp.analysis.geometry.partition import Partition
from cloud_comp.analysis.geometry.system import prepare
from cloud_comp.analysis.materials.sampling import sample_cloud
from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, FAMILY, LABELS, PROTOTYPES, UNKNOWN, UNLISTED
from cloud_comp.analysis.phase.classifier.interface import Classifier
from cloud_comp.analysis.phase.identify import PhaseMap, identify_phases
from cloud_comp.analysis.phase.training.crystals import CrystalMaker, load_minerals, occupy
from cloud_comp.analysis.phase.training.glasses import Glass
from cloud_comp.analysis.phase.unit_cell import UnitCell
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.parameters import Parameters

JITTER, VACANCIES, STRAIN = 0.05, 0.02, 0.02  # jitter along each axis, in bond lengths
N_ATOMS = 400
LEFT_OUT_GLASS = "oxide"
LEFT_OUT_PROTOTYPES = (
    "A12_Mn_alpha", "A15_Cr3Si", "B13_NiS_millerite", "B17_PtS_cooperite", "B18_CuS_covellite",
    "B20_FeSi", "B35_CoSn", "B9_HgS_cinnabar", "C16_Al2Cu_khatyrkite", "C3_Cu2O_cuprite",
    "C42_SiS2", "C5_TiO2_anatase", "D02_CoAs3_skutterudite", "D13_BaAl4", "D21_CaB6",
    "D58_Sb2S3_stibnite", "D82_Cu5Zn8_gammabrass", "G01_CaCO3_calcite", "S11_ZrSiO4_zircon", "hP4_Li3N",
)  # fmt: skip


def fresh_sample(unit: UnitCell, rng: Generator, sheet: bool = False, jitter: float = JITTER) -> AtomicStructure:
    """Build a periodic supercell of a structure, with random strain, vacancies and thermal displacements."""
    numbers, scaled, occupancy, _ = unit.atoms
    repeats, lengths = np.ones(3, int), np.array(unit.cell[: 2 if sheet else 3])
    while repeats.prod() * occupancy.sum() < N_ATOMS:
        repeats[(lengths * repeats[: len(lengths)]).argmin()] += 1
    positions = (np.indices(tuple(repeats)).reshape(3, -1, 1).transpose(1, 2, 0) + scaled).reshape(-1, 3) @ unit.matrix
    present = occupy(unit, positions, np.resize(occupancy, len(positions)), rng)
    present = present[rng.random(len(present)) >= VACANCIES]
    strain = rng.normal(size=(3, 3))
    strain = np.eye(3) + STRAIN * (strain + strain.T) / np.abs(np.linalg.eigvalsh(strain + strain.T)).max()
    noise = rng.normal(0, jitter * CrystalMaker(unit, sheet).bond, (len(present), 3))
    lattice = repeats[:, None] * unit.matrix @ strain
    return AtomicStructure(numbers[present % len(numbers)], positions[present] @ strain + noise, lattice, (True,) * 3)


def _identify(structure: AtomicStructure, classifier: Classifier) -> tuple[int, PhaseMap]:
    """The label of the whole structure; a structure that was split counts as `unknown`."""
    nothing = np.zeros(len(structure.numbers), np.int32)
    system, parameters = prepare(structure), Parameters()
    cloud = make_cloud(system, parameters)
    sample = sample_cloud(system, find_bonding(system), cloud.widths, find_vacuum(system, cloud, parameters).exposed)
    result = identify_phases(sample, Partition(nothing, nothing, nothing > 0), parameters, classifier)
    return LABELS[result.proposals[0].name] if len(result.proposals) == 1 else UNKNOWN, result


def _line(what: str, right: Floats | Ints | list[bool]) -> None:
    print(f"{what}: {100 * np.mean(right):.1f}% of {len(right)}")


def report_weights(classifier: Classifier, seed: int) -> None:
    """Print a classifier's accuracy and calibration on every prototype and on the held-out minerals."""
    rng = np.random.default_rng([seed, 1 << 30])
    wanted, found, foreign, atom_wanted, atom_found, confidence = [], [], [], [], [], []
    for label, prototype in enumerate(PROTOTYPES):
        sample = fresh_sample(prototype.structures[0], rng, prototype.sheet)
        verdict, result = _identify(sample, classifier)
        if verdict != label:
            print(f"  {prototype.name} -> {', '.join(phase.name for phase in result.proposals)}")
        wanted.append(label)
        found.append(verdict)
        # The vote favours a distorted prototype with its own elements, so these are tried with others too.
        has_variants = np.count_nonzero(FAMILY[label] == FAMILY) > 1
        foreign.append(
            _identify(replace(sample, numbers=sample.numbers + 1), classifier)[0] if has_variants else verdict
        )
        atom_wanted += [label] * len(sample.numbers)
        atom_found += [LABELS[name] for name in result.prototype]
        confidence += result.confidence.tolist()
    right = np.equal(atom_wanted, atom_found)
    _line("Components right", np.equal(wanted, found))
    _line("Components right, with other elements", np.equal(wanted, foreign))
    _line("Components right but for near-twins, with other elements", FAMILY[wanted] == FAMILY[foreign])
    _line("Atoms right", right)
    _line("Atoms right but for near-twins", FAMILY[atom_wanted] == FAMILY[atom_found])
    gaps = np.bincount((np.array(confidence) * 10).astype(int), right - np.array(confidence))
    print(f"Expected calibration error: {100 * np.abs(gaps).sum() / len(right):.1f}%")

    minerals = load_minerals(held_out=True)
    labels = np.array([LABELS[name] for name, _ in minerals])
    verdicts = np.array([_identify(fresh_sample(cell, rng, jitter=0.02), classifier)[0] for _, cell in minerals])
    listed = labels < AMORPHOUS
    _line("Held-out compounds of listed types, right but for near-twins", (FAMILY[verdicts] == FAMILY[labels])[listed])
    _line("  given another prototype", ((FAMILY[verdicts] != FAMILY[labels]) & (verdicts < AMORPHOUS))[listed])
    _line("Held-out compounds of unlisted types, called unlisted_crystal", verdicts[~listed] == UNLISTED)
    _line("  called amorphous", verdicts[~listed] == AMORPHOUS)


def report_trial(classifier: Classifier, glasses: list[Glass], seed: int) -> None:
    """Print how a classifier treats the prototypes and glasses that were left out of its training."""
    rng = np.random.default_rng([seed, 1 << 30])
    refused = []
    for name in LEFT_OUT_PROTOTYPES:
        verdict, result = _identify(fresh_sample(PROTOTYPES[LABELS[name]].structures[0], rng), classifier)
        print(f"  {name} -> {', '.join(f'{phase.name} ({phase.confidence:.2f})' for phase in result.proposals)}")
        refused.append(verdict in (UNLISTED, UNKNOWN) and len(result.proposals) == 1)
    _line("Left-out prototypes called unlisted_crystal or unknown", refused)
    frames = [
        AtomicStructure(glass.kinds + 11, frame, np.eye(3) * glass.edge, (True,) * 3)
        for glass in glasses
        if glass.family == LEFT_OUT_GLASS
        for frame in glass.frames
    ]
    verdicts = [_identify(frame, classifier)[0] for frame in frames]
    _line(f"Left-out {LEFT_OUT_GLASS} melts and glasses called amorphous", np.equal(verdicts, AMORPHOUS))
