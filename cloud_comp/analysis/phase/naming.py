"""The one verdict on each material's phase. The classifier proposes, and the catalogue confirms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import FIRST_MOLECULAR_SPECIES, CoarseSystem
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body, Guest
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal, Motif
from cloud_comp.analysis.lattice.model import CrystalModel, Crystals
from cloud_comp.analysis.lattice.occupancy import FULL
from cloud_comp.analysis.lattice.symmetry import classify, upright, with_symmetry
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.scarcity import SCARCE_IN_GRAPHENE
from cloud_comp.analysis.phase.catalogue.contents import SYMMETRY_PRECISIONS, Contents, Match
from cloud_comp.analysis.phase.catalogue.matching import EXACT_SHIFT, Catalogue, handless
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.analysis.phase.catalogue.zeolites import find_framework
from cloud_comp.analysis.phase.classifier.classes import FAMILY, LABELS, PROTOTYPES
from cloud_comp.analysis.phase.classifier.vote import MAJORITY, SIMPLE
from cloud_comp.analysis.phase.composition import crystal_terms
from cloud_comp.analysis.phase.crystals import MOLECULAR, SURE_GLASS
from cloud_comp.analysis.phase.identify import PhaseMap, Proposal
from cloud_comp.analysis.phase.traits import least_fill, roles_of, traits, type_words
from cloud_comp.analysis.phase.unlisted import class_words, has_ordered_nodes, is_mof
from cloud_comp.core.arrays import Floats, Ints, find_in
from cloud_comp.core.elements import IS_METAL, NUMBERS, OXYGEN
from cloud_comp.core.formulas import Terms
from cloud_comp.result import Phase

DERIVATIVE, LOCAL = 0.85, 0.7  # the highest confidence of such a match
FIRST_ORTHORHOMBIC = 16  # space group
SECOND_FORM = 0.25  # share of the atoms on another lattice, from which one name does not cover them
SURE_TYPE = 0.95  # the classifier's confidence from which it may overrule a lattice
WELL_SEATED = 0.95  # share of the atoms that one domain of a lattice of no type must then seat
UNEVEN = 0.2  # by which the seated shares of two elements may differ, as heat and faces unseat both
MONOLAYER = 4.5  # Å between the outermost atoms of a sheet that is plainly no slab of some bulk
FAR_OFF, FAR_OFF_COST = 2.0, 0.5  # a shift of this many times an exact match's costs this share of the confidence
# The oxygen of ice sits as the carbon of these does.
_ICES = {"hP4_C_lonsdaleite": ("hP36_H2O_ice_Ih", "ice Ih"), "A4_C_diamond": ("cF8_H2O_ice_Ic", "ice Ic")}
# So does the silicon of these, whose oxygen swings too widely for a site when they are hot.
_SILICA = [NUMBERS["Si"], NUMBERS["O"]]
_SILICAS = {"hP4_C_lonsdaleite": "C10_SiO2_tridymite_beta", "A4_C_diamond": "C9_SiO2_cristobalite_beta"}


@dataclass(frozen=True)
class Identity:
    phase: Phase
    type: StructureType | None = None
    reference: Crystal | None = None  # the cell that the name implies, in the frame of the recovered crystal
    has_planes: bool = False  # planes can be indexed in that cell
    terms: Terms | None = None  # the formula, where a crystal gives one
    sublattice: Ints | None = None  # for each site of the crystal; sites of one role in the type are one


def name_phases(
    sample: CloudSample, phases: PhaseMap, bodies: Sequence[Body], crystals: Crystals, catalogue: Catalogue
) -> tuple[tuple[Identity, ...], Crystals]:
    """With the crystals less those that the classifier overrules."""
    system, bonding, partition, identities = sample.system, sample.bonding, phases.partition, []
    for body, proposal, model in zip(bodies, phases.proposals, crystals.models, strict=True):
        if model is not None:
            host = body.only(find_in(model.atoms, crystals.coarse.of_atom[body.atoms])[1])
            if identity := _with_crystal(system, bonding, host, proposal, model, crystals.coarse, catalogue):
                identities.append(identity)
                continue
            crystals = crystals.without(body.id)
        host = body.only(partition.guest[body.atoms] == Guest.NONE)
        identities.append(_without_crystal(system, bonding, host, proposal, catalogue, body.scattered))
    return tuple(identities), crystals


def _is_overruled(match: Match | None, proposal: Proposal, model: CrystalModel, catalogue: Catalogue) -> bool:
    """A thin cut shows a part of its cell only, as corundum does a partly filled NiAs, or a lattice by chance."""
    entries = catalogue.named(proposal.name)
    if not entries or proposal.confidence < SURE_TYPE or not _is_trusted(proposal, entries[0]):
        return False
    if match is None:
        return len(model.domains) > max(len(model.sheets), 1) or bool(model.grains.on_site.mean() < WELL_SEATED)
    return match.fit.type.family != entries[0].family and least_fill(match) < FULL


def _leaves_out_sites(match: Match | None, model: CrystalModel, coarse: CoarseSystem, host: Body) -> bool:
    """A slab that has a rare type only if one element is short of sites has a larger cell than it shows."""
    if match is None or not match.fit.type.is_named_by_model or host.dimensionality != 2:
        return False
    species = coarse.system.numbers[model.atoms]
    on_site = [model.grains.on_site[species == each].mean() for each in set(match.contents.species.tolist())]
    return bool(np.ptp(on_site) > UNEVEN)


def _without_crystal(
    system: System, bonding: Bonding, host: Body, proposal: Proposal, catalogue: Catalogue, is_gas: bool
) -> Identity:
    """Complex types share their polyhedra with too many others to be named from neighbourhoods alone."""
    name, confidence = ("unknown", 0.0) if is_gas else (proposal.name, proposal.confidence)
    if entry := _framework(system, host):
        return Identity(Phase(entry.name, entry.aflow, LOCAL, proposal.method, "local", entry.words, None), entry)
    entries = catalogue.named(name)
    if entries and _has_too_few_roles(entries[0], system.numbers[host.atoms]):
        name, entries = "unknown", []
    if entries and _is_trusted(proposal, entries[0]) and bonding.compact[host.atoms].mean() < 1 - MOLECULAR:
        entry, species = entries[0], set(system.numbers[host.atoms].tolist())
        words = entry.words if entry.allows([species] * len(entry.elements)) else f"{entry.model}-type"
        return Identity(Phase(name, entry.aflow, LOCAL * confidence, proposal.method, "local", words, None), entry)
    if entries or name == "unlisted_crystal":  # and the classifier knows too few molecular crystals to tell one
        # Along a stiff chain the surroundings repeat, however the chains lie.
        molecular = bonding.compact if proposal.confidence > MAJORITY else bonding.molecule >= 0
        is_doubtful = molecular[host.atoms].mean() > 1 - MOLECULAR and not proposal.is_split
        name = "unknown" if is_doubtful else "unlisted_crystal"
    is_plain = host.dimensionality > 0 or proposal.confidence > MAJORITY  # a large molecule has symmetry too
    words = {"unlisted_crystal": "crystalline" * is_plain, "unknown": ""}.get(name, name)
    if is_mof(system, bonding, host):
        if proposal.is_crystalline or has_ordered_nodes(system, host):
            name, words = "unlisted_crystal", "MOF"
        elif proposal.confidence <= MAJORITY:  # its cell may be too large to be seen
            name, words = "unknown", "MOF"
    return Identity(Phase(name, None, confidence, proposal.method, None, words, None))


def _is_trusted(proposal: Proposal, entry: StructureType) -> bool:
    return PROTOTYPES[FAMILY[LABELS[proposal.name]]].weight >= SIMPLE or (
        bool(entry.family) and proposal.confidence > SURE_GLASS
    )


def _has_too_few_roles(entry: StructureType, numbers: Ints) -> bool:
    """Metals share sites, but a network of several non-metals only resembles a simpler type: char is no graphite."""
    main = np.flatnonzero(np.bincount(numbers) > SCARCE_IN_GRAPHENE * len(numbers))
    return not entry.sheet and int(np.count_nonzero(~IS_METAL[main])) > len(entry.counts)


def _framework(system: System, host: Body) -> StructureType | None:
    if host.dimensionality < 3:
        return None
    return find_framework(host.periods, host.positions @ np.linalg.inv(host.periods), system.numbers[host.atoms])


def _with_crystal(
    system: System,
    bonding: Bonding,
    host: Body,
    proposal: Proposal,
    model: CrystalModel,
    coarse: CoarseSystem,
    catalogue: Catalogue,
) -> Identity | None:
    part, method = model.parts[0], proposal.method
    contents = Contents(part.crystal, part.sites, part.kind, part.amounts, bool(part.molten))
    on_site = float(model.grains.on_site.mean())
    match = catalogue.match(contents, {proposal.name: proposal.confidence})
    own, molecular = _own_crystal(contents), bool(part.amounts[:, FIRST_MOLECULAR_SPECIES:].any())
    # Molecules drawn into points, or anions without their oxygen, show more symmetry than they have.
    group = None if molecular or OXYGEN in part.molten else own.space_group
    all_molecules = not part.amounts[:, :FIRST_MOLECULAR_SPECIES].any()
    if match and [*contents.species, *part.molten] == _SILICA and (silica := _SILICAS.get(match.fit.type.name)):
        phase = Phase(silica, None, DERIVATIVE, method, "derivative", catalogue.named(silica)[0].words, None)
        return Identity(phase, None, _reference(match, own), True, [(_SILICA[0], 1), (_SILICA[1], 2)])
    match = None if OXYGEN in part.molten else match  # the Na and S of a sulfate have no type of their own
    if match and all_molecules:
        water = {coarse.symbol(species) for species in contents.species} == {"H2O"}
        if water and (ice := _ICES.get(match.fit.type.name)):
            phase = Phase(ice[0], None, DERIVATIVE, method, "derivative", ice[1], None)
            return Identity(phase, None, _reference(match, own), True, crystal_terms(part, None))
        match = match if match.fit.type.family and len(part.sites) == sum(match.fit.type.counts) else None
    is_named = match is not None and match.is_exact and not match.fit.type.is_named_by_model
    if not is_named and (entry := _framework(system, host)):
        phase = Phase(entry.name, None, DERIVATIVE, method, "derivative", entry.words, group)
        if not part.full[part.amounts[:, OXYGEN] > 0].all():  # the net has all its oxygen, so the lattice is wrong
            return None
        if match is None or match.fit.type.name != entry.name:
            return Identity(phase, entry, own, True, crystal_terms(part, None))
    if _is_overruled(match, proposal, model, catalogue) or _leaves_out_sites(match, model, coarse, host):
        return None
    if match is None:
        words = class_words(system, bonding, host, model, all_molecules)
        # Faces and strain hide symmetry, and with little left any axes would do.
        is_vague = own.space_group_number < (2 if host.dimensionality == 3 else FIRST_ORTHORHOMBIC)
        phase = Phase("unlisted_crystal", None, on_site, method, None, words, None if is_vague else group)
        is_skew = is_vague and host.dimensionality == 2 and not own.is_sheet
        return Identity(
            phase, None, own, _has_planes(system, host, model, own) and not is_skew, crystal_terms(part, None)
        )
    match = replace(match, is_exact=match.is_exact and not molecular)
    departures = [each for each in traits(match) if each != "strained" or len(model.grains.leaders) == 1]
    words = " ".join([*departures, type_words(match.fit.type, roles_of(match), as_parent=bool(departures))])
    if sum(len(other.atoms) for other in model.parts[1:]) > SECOND_FORM * len(model.atoms):
        words += " and another form of"
    sublattice = part.kind + len(match.fit.fill)
    sublattice[match.rows] = np.where(match.fit.role >= 0, match.fit.role, sublattice[match.rows])
    phase = _phase(match, words, method, on_site, group)
    return Identity(phase, match.fit.type, _reference(match, own), True, crystal_terms(part, match), sublattice)


def _phase(match: Match, words: str, method: str, on_site: float, group: str | None) -> Phase:
    """Confidence falls with the distance from the type, and with the share of atoms that no site holds."""
    closeness = 1 - FAR_OFF_COST * min(match.fit.shift / EXACT_SHIFT / FAR_OFF, 1) ** 2
    confidence = round((1.0 if match.is_exact else DERIVATIVE) * closeness * (1 + on_site) / 2, 3)
    kind, entry = "exact" if match.is_exact else "derivative", match.fit.type
    return Phase(entry.name, entry.aflow, confidence, method, kind, words, None if match.is_cut else group)


def _own_crystal(contents: Contents) -> Crystal:
    """With no more symmetry than its measured cell and sites have."""
    crystal = contents.crystal
    numbers = contents.species[contents.kind]
    motif = Motif(crystal.primitive, contents.sites, numbers, crystal.uncertainty, 0.0, crystal.is_sheet, -1, ())
    if len(set(contents.species)) == len(contents.species) and contents.symmetries:
        return with_symmetry(motif, contents.symmetries[-1])
    return classify(motif, 0.0, SYMMETRY_PRECISIONS[-1]) or crystal


def _reference(match: Match, own: Crystal) -> Crystal:
    entry = match.fit.type
    primitive: Floats = entry.primitive @ match.fit.matrix
    conventional: Floats = entry.indexing @ match.fit.matrix
    if entry.sheet:
        primitive[2] = conventional[2] = own.primitive[2] * np.sign(conventional[2] @ own.primitive[2])
    symbol, number = entry.symbol, entry.space_group
    if match.is_exact and np.linalg.det(match.fit.matrix) < 0:  # it may be the type's mirror image
        number, symbol = next(pair for pair in match.contents.groups if handless(pair[0]) == handless(number))
    primitive *= np.sign(np.linalg.det(primitive))
    return Crystal(primitive, upright(conventional, entry.rotations), symbol, number, entry.rotations, entry.sheet)


def _has_planes(system: System, host: Body, model: CrystalModel, crystal: Crystal) -> bool:
    """A slab that shows no third translation may be any plane of its bulk."""
    if not crystal.is_sheet or model.sheets:
        return True
    return bool(crystal.thickness < MONOLAYER and not IS_METAL[system.numbers[host.atoms]].all())
