"""Naming each material's phase: the classifier proposes a name, and the recovered crystal confirms or replaces it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import FIRST_MOLECULAR_SPECIES, CoarseSystem
from cloud_comp.analysis.geometry.partition import Body, Guest
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal, Motif
from cloud_comp.analysis.lattice.model import CrystalModel, Crystals
from cloud_comp.analysis.lattice.occupancy import MIN_FULL_OCCUPANCY
from cloud_comp.analysis.lattice.symmetry import find_crystal_symmetry, nearest_cartesian_setting, with_symmetry
from cloud_comp.analysis.materials.dopants import MAX_SHEET_DOPANT_FRACTION
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.phase.catalogue.contents import SYMMETRY_PRECISIONS, Contents, Match
from cloud_comp.analysis.phase.catalogue.matching import Catalogue, without_handedness
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.analysis.phase.catalogue.zeolites import find_framework
from cloud_comp.analysis.phase.classifier.classes import FAMILY, LABELS, PROTOTYPES
from cloud_comp.analysis.phase.classifier.vote import MAJORITY, MIN_SIMPLE_WEIGHT
from cloud_comp.analysis.phase.composition import crystal_terms
from cloud_comp.analysis.phase.crystals import MIN_MOLECULAR_FRACTION, MIN_SURE_CONFIDENCE
from cloud_comp.analysis.phase.identify import PhaseMap, Proposal
from cloud_comp.analysis.phase.traits import departures_from_type, lowest_filling, sublattice_species, type_words
from cloud_comp.analysis.phase.unlisted import class_words, has_ordered_nodes, is_all_molecular, is_mof
from cloud_comp.core.arrays import Floats, Ints, find_in
from cloud_comp.core.elements import IS_METAL, NUMBERS, OXYGEN
from cloud_comp.core.formulas import Terms
from cloud_comp.result import Phase

FIRST_ORTHORHOMBIC = 16  # space group
MAX_SECOND_LATTICE_FRACTION = 0.25  # of the atoms; with more on another lattice, one name does not cover them
MIN_OVERRULING_CONFIDENCE = 0.95  # of the classifier, for it to overrule a recovered lattice
MIN_UNLISTED_ON_SITE_FRACTION = 0.95  # of the atoms, for a lattice of no listed type to withstand the classifier
MAX_ON_SITE_SPREAD = 0.2  # between two elements' on-site fractions, since heat and surfaces displace both
MAX_MONOLAYER_THICKNESS = 4.5  # Å between the outermost atoms; a thinner sheet is plainly no slab of some bulk
# The name and words of the ice whose oxygen atoms have the structure of each carbon type.
_ICES = {"hP4_C_lonsdaleite": ("hP36_H2O_ice_Ih", "ice Ih"), "A4_C_diamond": ("cF8_H2O_ice_Ic", "ice Ic")}
# The same for the silicon atoms of silica, whose oxygen swings too widely to have a site when it is hot.
_SILICA = [NUMBERS["Si"], NUMBERS["O"]]
_SILICAS = {"hP4_C_lonsdaleite": "C10_SiO2_tridymite_beta", "A4_C_diamond": "C9_SiO2_cristobalite_beta"}


@dataclass(frozen=True)
class Identity:
    """A material's phase, with the structure type, reference cell and formula that follow from it.

    The phase's confidence is only the classifier's share of votes, or 1 for a crystal, until `hosts` has weighed it.
    """

    phase: Phase
    type: StructureType | None = None
    reference: Crystal | None = None  # the cell that the name implies, in the frame of the recovered crystal
    has_planes: bool = False  # planes can be indexed in that cell
    terms: Terms | None = None  # the formula, where a crystal gives one
    sublattice: Ints | None = None  # (n_sites,) the type's sublattice on which each site of the crystal lies
    is_ice_polymorph: bool = False  # the phase's words name the substance in full, as "ice Ih" does
    is_molecular_crystal: bool = False  # an unlisted crystal that holds only molecules
    is_cut: bool = False  # a slab too thin to show its cell, which fits a cut of the type
    has_usual_elements: bool = True  # the type is known of such elements

    @property
    def is_plain_type(self) -> bool:
        """Whether the phase is called just as its structure type is, with no qualifier such as "distorted"."""
        return self.type is not None and self.phase.words == self.type.words


def name_phases(
    sample: CloudSample, phases: PhaseMap, bodies: Sequence[Body], crystals: Crystals, catalogue: Catalogue
) -> tuple[tuple[Identity, ...], Crystals]:
    """Return each body's identity, and the crystal models less those that were rejected."""
    partition, coarse, identities = phases.partition, crystals.coarse, []
    for body, proposal, model in zip(bodies, phases.proposals, crystals.models, strict=True):
        if model is not None:
            host = body.only(find_in(model.atoms, coarse.of_atom[body.atoms])[1])
            if identity := _identify_crystal(sample, host, proposal, model, coarse=coarse, catalogue=catalogue):
                identities.append(identity)
                continue
            crystals = crystals.without(body.id)
        host = body.only(partition.guest[body.atoms] == Guest.NONE)
        identities.append(_identify_without_crystal(sample, host, proposal, catalogue, is_gas=body.scattered))
    return tuple(identities), crystals


def _is_overruled(match: Match | None, proposal: Proposal, model: CrystalModel, catalogue: Catalogue) -> bool:
    """Return whether a confident classifier should prevail over the recovered lattice.

    A thin slab may show only part of its cell (corundum then looks like partly filled NiAs), or a lattice by chance.
    """
    entries = catalogue.named(proposal.name)
    if not entries or proposal.confidence < MIN_OVERRULING_CONFIDENCE or not _is_trusted(proposal, entries[0]):
        return False
    if match is None:
        return len(model.domains) > max(len(model.sheets), 1) or bool(
            model.grains.on_site.mean() < MIN_UNLISTED_ON_SITE_FRACTION
        )
    return match.fit.type.family != entries[0].family and lowest_filling(match) < MIN_FULL_OCCUPANCY


def _leaves_out_sites(match: Match | None, model: CrystalModel, coarse: CoarseSystem, host: Body) -> bool:
    """Return whether a slab matches a rare type only by leaving many atoms of one element off its sites.

    Its true cell is then larger than the one recovered.
    """
    if match is None or not match.fit.type.is_named_by_model or host.dimensionality != 2:
        return False
    species = coarse.system.numbers[model.atoms]
    on_site = [model.grains.on_site[species == each].mean() for each in set(match.contents.species.tolist())]
    return bool(np.ptp(on_site) > MAX_ON_SITE_SPREAD)


def _identify_without_crystal(
    sample: CloudSample, host: Body, proposal: Proposal, catalogue: Catalogue, *, is_gas: bool
) -> Identity:
    """Identify a body that has no crystal model, from its zeolite net or else from the classifier's proposal."""
    system, bonding, method = sample.system, sample.bonding, proposal.method
    name, confidence = ("unknown", 0.0) if is_gas else (proposal.name, proposal.confidence)
    if entry := _zeolite_type(system, host):
        return Identity(Phase(entry.name, entry.aflow, 1.0, method, "local", entry.words, None), entry)
    entries = catalogue.named(name)
    if entries and _has_too_few_sublattices(entries[0], system.numbers[host.atoms]):
        name, entries = "unknown", []
    if (
        entries
        and _is_trusted(proposal, entries[0])
        and bonding.in_compact_molecule[host.atoms].mean() < 1 - MIN_MOLECULAR_FRACTION
    ):
        entry, species = entries[0], set(system.numbers[host.atoms].tolist())
        is_allowed = entry.allows([species] * len(entry.elements))
        words = entry.words if is_allowed else f"{entry.model}-type"
        phase = Phase(name, entry.aflow, confidence, method, "local", words, None)
        return Identity(phase, entry, is_ice_polymorph=entry.is_ice_polymorph and is_allowed)
    if entries or name == "unlisted_crystal":
        # The classifier knows too few molecular crystals to recognise one. It also mistakes stiff chains for a crystal,
        # since the environments repeat along each chain however the chains lie.
        molecular = bonding.in_compact_molecule if proposal.confidence > MAJORITY else bonding.molecule >= 0
        is_doubtful = molecular[host.atoms].mean() > 1 - MIN_MOLECULAR_FRACTION and not proposal.is_split
        name = "unknown" if is_doubtful else "unlisted_crystal"
    is_surely_crystal = host.dimensionality > 0 or proposal.confidence > MAJORITY  # a large molecule has symmetry too
    words = {"unlisted_crystal": "crystalline" if is_surely_crystal else "", "unknown": ""}.get(name, name)
    if is_mof(system, bonding, host):
        if proposal.is_crystalline or has_ordered_nodes(system, host):
            name, words = "unlisted_crystal", "MOF"
        elif proposal.confidence <= MAJORITY:  # its cell may be too large to be seen
            name, words = "unknown", "MOF"
    return Identity(Phase(name, None, confidence, method, None, words, None))


def _is_trusted(proposal: Proposal, entry: StructureType) -> bool:
    """Return whether the proposed type may be named from local environments alone.

    Complex types share their polyhedra with too many others, so they need a family and a high confidence.
    """
    return PROTOTYPES[FAMILY[LABELS[proposal.name]]].weight >= MIN_SIMPLE_WEIGHT or (
        bool(entry.family) and proposal.confidence > MIN_SURE_CONFIDENCE
    )


def _has_too_few_sublattices(entry: StructureType, numbers: Ints) -> bool:
    """Return whether the atoms hold more major non-metals than the type has sublattices.

    Metals share sites, but a network of several non-metals only resembles a simpler type: char is not graphite.
    """
    main = np.flatnonzero(np.bincount(numbers) > MAX_SHEET_DOPANT_FRACTION * len(numbers))
    return not entry.sheet and int(np.count_nonzero(~IS_METAL[main])) > len(entry.counts)


def _zeolite_type(system: System, host: Body) -> StructureType | None:
    """Return the zeolite framework that a bulk body forms, if any."""
    if host.dimensionality < 3:
        return None
    return find_framework(host.periods, host.positions @ np.linalg.inv(host.periods), system.numbers[host.atoms])


def _identify_crystal(
    sample: CloudSample,
    host: Body,
    proposal: Proposal,
    model: CrystalModel,
    *,
    coarse: CoarseSystem,
    catalogue: Catalogue,
) -> Identity | None:
    """Identify a body from its crystal model, or return None if the model should be rejected."""
    system, bonding = sample.system, sample.bonding
    part, method = model.parts[0], proposal.method
    contents = Contents(part.crystal, part.sites, part.sublattice, part.amounts, bool(part.molten))
    match = catalogue.match(contents, {proposal.name: proposal.confidence})
    measured, has_molecules = _measured_crystal(contents), bool(part.amounts[:, FIRST_MOLECULAR_SPECIES:].any())
    # Molecules collapsed to points, or anions without their oxygen, show more symmetry than they have.
    group = None if has_molecules or OXYGEN in part.molten else measured.space_group
    all_molecules = not part.amounts[:, :FIRST_MOLECULAR_SPECIES].any()
    if match and [*contents.species, *part.molten] == _SILICA and (silica := _SILICAS.get(match.fit.type.name)):
        phase = Phase(silica, None, 1.0, method, "derivative", catalogue.named(silica)[0].words, None)
        return Identity(phase, None, _reference_crystal(match, measured), True, [(_SILICA[0], 1), (_SILICA[1], 2)])
    match = None if OXYGEN in part.molten else match  # the Na and S of a sulfate have no type of their own
    if match and all_molecules:
        is_water = {coarse.symbol(species) for species in contents.species} == {"H2O"}
        if is_water and (ice := _ICES.get(match.fit.type.name)):
            ice_name, words = ice
            phase = Phase(ice_name, None, 1.0, method, "derivative", words, None)
            return Identity(
                phase, None, _reference_crystal(match, measured), True, crystal_terms(part, None), is_ice_polymorph=True
            )
        match = match if match.fit.type.family and len(part.sites) == sum(match.fit.type.counts) else None
    has_common_name = match is not None and match.is_exact and not match.fit.type.is_named_by_model
    if not has_common_name and (entry := _zeolite_type(system, host)):
        phase = Phase(entry.name, None, 1.0, method, "derivative", entry.words, group)
        if not part.full[part.amounts[:, OXYGEN] > 0].all():  # the net has all its oxygen, so the lattice is wrong
            return None
        if match is None or match.fit.type.name != entry.name:
            return Identity(phase, entry, measured, True, crystal_terms(part, None))
    if _is_overruled(match, proposal, model, catalogue) or _leaves_out_sites(match, model, coarse, host):
        return None
    if match is None:
        is_molecular = all_molecules or is_all_molecular(system, bonding, host)
        words = "molecular crystal" if is_molecular else class_words(system, bonding, host, model)
        # Faces and strain hide symmetry, and with little symmetry left the choice of axes is arbitrary.
        has_low_symmetry = measured.space_group_number < (2 if host.dimensionality == 3 else FIRST_ORTHORHOMBIC)
        phase = Phase("unlisted_crystal", None, 1.0, method, None, words, None if has_low_symmetry else group)
        has_arbitrary_axes = has_low_symmetry and host.dimensionality == 2 and not measured.is_sheet
        has_planes = _has_planes(system, host, model, measured) and not has_arbitrary_axes
        return Identity(phase, None, measured, has_planes, crystal_terms(part, None), is_molecular_crystal=is_molecular)
    match = replace(match, is_exact=match.is_exact and not has_molecules)
    entry, departures = match.fit.type, departures_from_type(match, is_single_grain=len(model.grains.main_domains) == 1)
    words = " ".join([*departures, type_words(entry, sublattice_species(match), as_parent=bool(departures))])
    is_ice = entry.is_ice_polymorph and words == entry.words
    if sum(len(other.atoms) for other in model.parts[1:]) > MAX_SECOND_LATTICE_FRACTION * len(model.atoms):
        words += " and another form of"
    sublattice = part.sublattice + len(match.fit.fill)
    sublattice[match.rows] = np.where(match.fit.sublattice >= 0, match.fit.sublattice, sublattice[match.rows])
    grade = "exact" if match.is_exact else "derivative"
    phase = Phase(entry.name, entry.aflow, 1.0, method, grade, words, None if match.is_cut else group)
    return Identity(
        phase,
        entry,
        _reference_crystal(match, measured),
        True,
        crystal_terms(part, match),
        sublattice,
        is_ice_polymorph=is_ice,
        is_cut=match.is_cut,
        has_usual_elements=entry.allows(sublattice_species(match)),
    )


def _measured_crystal(contents: Contents) -> Crystal:
    """Return the crystal with just the symmetry of its measured cell and sites."""
    crystal = contents.crystal
    numbers = contents.species[contents.kind]
    motif = Motif(crystal.primitive, contents.sites, numbers, crystal.uncertainty, 0.0, crystal.is_sheet, -1, ())
    if len(set(contents.species)) == len(contents.species) and contents.symmetries:
        return with_symmetry(motif, contents.symmetries[-1])
    return find_crystal_symmetry(motif, 0.0, SYMMETRY_PRECISIONS[-1]) or crystal


def _reference_crystal(match: Match, measured: Crystal) -> Crystal:
    """Return the matched type's cell and symmetry, in the frame of the measured crystal."""
    entry = match.fit.type
    primitive: Floats = entry.primitive @ match.fit.matrix
    conventional: Floats = entry.indexing @ match.fit.matrix
    if entry.sheet:
        primitive[2] = conventional[2] = measured.primitive[2] * np.sign(conventional[2] @ measured.primitive[2])
    symbol, number = entry.symbol, entry.space_group
    if match.is_exact and np.linalg.det(match.fit.matrix) < 0:  # it may be the type's mirror image
        number, symbol = next(
            pair for pair in match.contents.groups if without_handedness(pair[0]) == without_handedness(number)
        )
    primitive *= np.sign(np.linalg.det(primitive))
    return Crystal(
        primitive,
        nearest_cartesian_setting(conventional, entry.rotations),
        symbol,
        number,
        entry.rotations,
        entry.sheet,
    )


def _has_planes(system: System, host: Body, model: CrystalModel, crystal: Crystal) -> bool:
    """Return whether planes can be indexed in the cell of an unlisted crystal.

    They cannot in a slab that shows no third translation, which may be any plane of its bulk.
    """
    if not crystal.is_sheet or model.sheets:
        return True
    return bool(crystal.thickness < MAX_MONOLAYER_THICKNESS and not IS_METAL[system.numbers[host.atoms]].all())
