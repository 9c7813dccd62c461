"""Splitting one material where it holds several phases.

A phase must have a core: atoms whose neighbours are all classified as they are. Grain boundaries, stacking faults,
surfaces and thermal noise are too thin to have one. A thinner core will do for a phase with a large share of the votes,
and for a nucleus in a melt whose atoms repeat by translation. What slip leaves in a crystal needs a thicker one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cloud_comp.analysis.geometry.connectivity import connect, flood, label_pieces
from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, FAMILY, LABELS, NAMES, PROTOTYPES, UNKNOWN
from cloud_comp.analysis.phase.material import Material
from cloud_comp.analysis.phase.order import find_repetition
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.parameters import Parameters

N_NEAR = 14  # neighbours that smooth an atom's prediction and join it to a piece
N_DEEP = 42  # neighbours that surround an atom two layers inside its phase
MIN_CORE_AGREEMENT = 0.95  # fraction of those in a core atom's phase: one or two odd atoms do not spoil it
MIN_CORE_FRACTION = 0.08  # of a piece's atoms: so in a ball of 200, but 0.02 in a network of boundaries
MIN_THIN_CORE_FRACTION = 0.36  # the three layers of an extrinsic stacking fault have only a third
MIN_DAMAGE_CORE_FRACTION = 0.25  # for disorder or restacking in a crystal: slip leaves both, in thin bands
MIN_POLYTYPE_CORE_FRACTION = 0.7  # a polytype must be thick enough for its stacking to repeat several times
MAX_DISORDER_SURFACE_FRACTION = 0.55  # disorder on a crystal with more of its atoms exposed is a torn neck or tip
MAX_PHASES = 12  # in one material; bounds the memory
MIN_NEAR_MISS_RATIO = 0.8  # a piece that reaches this fraction of every limit gets a warning
_POLYTYPES = [label for label, entry in enumerate(PROTOTYPES) if entry.polytype and len(entry.structures[0].shares) > 1]
_CLOSE_PACKED = [LABELS[name] for name in ("A1_Cu_fcc", "A3_Mg_hcp", "A3prime_La_dhcp")]


@dataclass(frozen=True)
class Split:
    """A material's atoms divided into phases, with warnings about splits that were narrowly refused."""

    piece: Ints  # (m,) from 0; each is connected and of one phase
    warnings: tuple[str, ...] = ()


def split_phases(material: Material, exposed: Bools, parameters: Parameters) -> Split:
    """Divide a material into connected pieces of one phase each. `exposed` marks its surface atoms."""
    windows, predictions = material.windows, material.predictions
    unsplit = np.zeros(len(windows), np.int32)
    votes = np.bincount(FAMILY[predictions.label[:, 0]], minlength=len(NAMES))[:UNKNOWN]
    families = np.argsort(-votes, kind="stable")[:MAX_PHASES]
    families = families[votes[families] >= MIN_NEAR_MISS_RATIO * parameters.phase_split_min_votes]
    if len(families) < 2:
        return Split(unsplit)

    near = windows.index[:, :N_NEAR]
    near = np.where(near >= 0, near, np.arange(len(near), dtype=np.int32)[:, None])
    graph = _adjacency(near)
    probability = np.stack([predictions.of_family(family) for family in families], axis=1)
    smoothed = (probability + graph @ probability) / (N_NEAR + 1)
    choice = smoothed.argmax(axis=1)
    choice[2 * smoothed.max(axis=1) < predictions.probability.sum(axis=1) + 1e-3] = -1
    piece = label_pieces(near, choice)

    confidence = smoothed[np.arange(len(choice)), choice]
    family_of_atom = np.where(choice >= 0, families[choice], UNKNOWN).astype(np.int16)
    accepted, near_misses = _accept_pieces(
        material, piece, family_of_atom, confidence, exposed=exposed, parameters=parameters
    )
    phase_of = np.zeros(piece.max() + 1, np.int64)
    phase_of[piece] = choice
    kept = np.unique(phase_of[accepted])
    warnings = tuple(
        f"Part of a material may be {NAMES[families[phase]]}, but was not split off; "
        f"a lower {parameter} would split it."
        for phase, parameter in {phase_of[missed]: parameter for missed, parameter in near_misses.items()}.items()
        if len(kept) and phase not in kept
    )
    if len(kept) < 2:
        return Split(unsplit, warnings)

    # Boundaries are drawn between the accepted phases alone; what is cut off from their cores is absorbed.
    choice = kept[smoothed[:, kept].argmax(axis=1)].astype(choice.dtype)
    seeds = accepted[piece] & (choice == phase_of[piece])
    piece = label_pieces(near, choice)
    choice = _fill_unlabelled(windows.index, np.where(np.isin(piece, piece[seeds]), choice, -1))
    piece = label_pieces(near, choice)
    piece = _fill_unlabelled(windows.index, np.where(np.isin(piece, piece[seeds]), piece, -1))
    return Split(np.unique(piece, return_inverse=True)[1].astype(np.int32), warnings)


def merge_touching(material: Material, piece: Ints, piece_labels: list[int]) -> Ints:
    """Return each atom's piece, after merging touching pieces that were given the same label.

    The classifier only wavered between such pieces.
    """
    label, index = np.array(piece_labels)[piece], material.windows.index[:, :N_NEAR]
    first, slot = np.nonzero((index >= 0) & (piece[index] != piece[:, None]) & (label[index] == label[:, None]))
    return connect(len(piece_labels), piece[first], piece[index[first, slot]]).label[piece]


def _accept_pieces(
    material: Material, piece: Ints, family: Ints, confidence: Floats, *, exposed: Bools, parameters: Parameters
) -> tuple[Bools, dict[int, str]]:
    """Decide which pieces are phases of their own, given each atom's piece, family and confidence.

    Return a mask over the pieces, and for each near miss the name of the parameter that held it back.
    """
    neighbour_family = np.append(family, family.dtype.type(UNKNOWN))[material.windows.index[:, :N_DEEP]]
    agrees = neighbour_family == family[:, None]
    buried = (family != UNKNOWN) & ~exposed
    in_thin_core = buried & agrees[:, :N_NEAR].all(axis=1)
    in_core = in_thin_core & (agrees.mean(axis=1) >= MIN_CORE_AGREEMENT)
    n_buried, n_thin_core, n_core = (np.bincount(piece, atoms) for atoms in (buried, in_thin_core, in_core))
    confidence_score = (
        np.bincount(piece, confidence * in_thin_core) / np.maximum(n_thin_core, 1) / parameters.phase_split_confidence
    )

    # Each score is a measure over its threshold, so 1 passes.
    min_votes = parameters.phase_split_min_votes
    damage = _may_be_damage(piece, family, n_buried)
    core_score = (
        (n_core >= np.where(damage, MIN_DAMAGE_CORE_FRACTION, MIN_CORE_FRACTION) * n_buried) * n_core / min_votes
    )
    has_thin_core = n_thin_core >= np.maximum(min_votes, MIN_THIN_CORE_FRACTION * n_buried)
    size_score = has_thin_core * n_buried / max((~exposed).sum(), 1) / parameters.phase_split_fraction
    in_melt = 2 * np.bincount(piece, (~agrees & (neighbour_family == AMORPHOUS)).sum(1)) > np.bincount(
        piece, (~agrees).sum(1)
    )
    for nucleus in np.flatnonzero(in_melt & (n_thin_core >= MIN_NEAR_MISS_RATIO * min_votes) & (core_score < 1)):
        if find_repetition(material, np.flatnonzero(in_thin_core & (piece == nucleus))).translated:
            core_score[nucleus] = n_thin_core[nucleus] / min_votes
    is_torn = damage & (
        np.bincount(piece, exposed & (family == AMORPHOUS)) > MAX_DISORDER_SURFACE_FRACTION * np.bincount(piece)
    )
    # A compound's long polytypes have stretches of the short ones, but a crystal in its melt is no such stretch.
    is_stretch = (np.bincount(piece, np.isin(family, _POLYTYPES)) > 0) & (
        n_core < MIN_POLYTYPE_CORE_FRACTION * n_buried
    )
    is_eligible = ~is_torn & (in_melt | ~is_stretch)
    margin = np.minimum(np.maximum(core_score, size_score), confidence_score) * is_eligible
    near_misses = {}
    for missed in np.flatnonzero((margin < 1) & (margin >= MIN_NEAR_MISS_RATIO)):
        size_limit = "phase_split_fraction" if size_score[missed] > core_score[missed] else "phase_split_min_votes"
        near_misses[int(missed)] = (
            "phase_split_confidence" if confidence_score[missed] == margin[missed] else size_limit
        )
    return margin >= 1, near_misses


def _may_be_damage(piece: Ints, family: Ints, n_buried: Floats | Ints) -> Bools:
    """Mark the pieces that deformation could have made of the commonest phase, if that is a crystal.

    These are amorphous pieces, and other stackings of a close-packed host.
    """
    phase = np.zeros(len(n_buried), int)
    phase[piece] = family
    host = np.bincount(phase, n_buried).argmax()
    restacked = np.isin(phase, _CLOSE_PACKED) & (host in _CLOSE_PACKED)
    return (host < AMORPHOUS) & (phase != host) & ((phase == AMORPHOUS) | restacked)


def _adjacency(near: Ints) -> csr_array:
    """Return the sparse adjacency matrix of a neighbour table (m, k)."""
    starts = np.arange(0, near.size + 1, near.shape[1])
    return csr_array((np.ones(near.size, np.float32), near.ravel(), starts), shape=(len(near),) * 2)


def _fill_unlabelled(index: Ints, label: Ints) -> Ints:
    """Give each atom labelled -1 the nearest label, or the commonest if none is within reach."""
    label = flood(flood(label, index[:, :N_NEAR]), index)
    return np.where(label < 0, np.bincount(label[label >= 0]).argmax(), label)
