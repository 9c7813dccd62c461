"""Dividing one material where it holds several phases.

A phase must show a core: atoms whose neighbours all give the same answer. Grain boundaries, stacking faults,
surfaces and thermal noise are too thin to have one. A thinner core will do for a phase with a large share of
the votes, and for a nucleus in a melt whose atoms repeat by translation. What slip leaves in a crystal needs a
thicker one.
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

N_NEAR = 14  # neighbours that smooth an atom's answer and join it to a piece
N_DEEP = 42  # neighbours that surround an atom two layers inside its phase
AGREEMENT = 0.95  # of those neighbours: a stray atom or two does not spoil a core
CORE_SHARE = 0.08  # of a piece's atoms: a ball of 200 has as many; the junctions of a boundary network have 0.02
BULKY = 0.36  # the same for the thinner core; the three layers of an extrinsic stacking fault have a third
DAMAGE_SHARE = 0.25  # the core that disorder or another stacking needs in a crystal: slip leaves both, in thin bands
POLYTYPE_SHARE = 0.7  # the core of a polytype that is thick enough to come round several times
TORN = 0.55  # share of its atoms on the surface: disorder on a crystal that is this thin is a torn neck or tip
MAX_PHASES = 12  # in one material; bounds the memory
CLOSE_CALL = 0.8  # a piece that reaches this part of every limit is mentioned
_POLYTYPES = [label for label, entry in enumerate(PROTOTYPES) if entry.polytype and len(entry.structures[0].shares) > 1]
_CLOSE_PACKED = [LABELS[name] for name in ("A1_Cu_fcc", "A3_Mg_hcp", "A3prime_La_dhcp")]


@dataclass(frozen=True)
class Split:
    piece: Ints  # (m,) from 0; each is connected and of one phase
    warnings: tuple[str, ...] = ()


def split_phases(material: Material, exposed: Bools, parameters: Parameters) -> Split:
    windows, predictions = material.windows, material.predictions
    whole = np.zeros(len(windows), np.int32)
    votes = np.bincount(FAMILY[predictions.label[:, 0]], minlength=len(NAMES))[:UNKNOWN]
    families = np.argsort(-votes, kind="stable")[:MAX_PHASES]
    families = families[votes[families] >= CLOSE_CALL * parameters.phase_split_min_votes]
    if len(families) < 2:
        return Split(whole)

    near = windows.index[:, :N_NEAR]
    near = np.where(near >= 0, near, np.arange(len(near), dtype=np.int32)[:, None])
    graph = _graph(near)
    raw = np.stack([predictions.of_family(family) for family in families], axis=1)
    smooth = (raw + graph @ raw) / (N_NEAR + 1)
    choice = smooth.argmax(axis=1)
    choice[2 * smooth.max(axis=1) < predictions.probability.sum(axis=1) + 1e-3] = -1
    piece = label_pieces(near, choice)

    confidence = smooth[np.arange(len(choice)), choice]
    answer = np.where(choice >= 0, families[choice], UNKNOWN).astype(np.int16)
    accepted, doubts = _accept(material, piece, answer, confidence, exposed, parameters)
    phase_of = np.zeros(piece.max() + 1, np.int64)
    phase_of[piece] = choice
    kept = np.unique(phase_of[accepted])
    warnings = tuple(
        f"Part of a material may be {NAMES[families[phase]]}, but was not split off; a lower {name} would split it."
        for phase, name in {phase_of[doubt]: name for doubt, name in doubts.items()}.items()
        if len(kept) and phase not in kept
    )
    if len(kept) < 2:
        return Split(whole, warnings)

    # Boundaries are drawn between the accepted phases alone; what is cut off from their cores is absorbed.
    choice = kept[smooth[:, kept].argmax(axis=1)].astype(choice.dtype)
    seeds = accepted[piece] & (choice == phase_of[piece])
    piece = label_pieces(near, choice)
    choice = _fill(windows.index, np.where(np.isin(piece, piece[seeds]), choice, -1))
    piece = label_pieces(near, choice)
    piece = _fill(windows.index, np.where(np.isin(piece, piece[seeds]), piece, -1))
    return Split(np.unique(piece, return_inverse=True)[1].astype(np.int32), warnings)


def merge_touching(material: Material, piece: Ints, verdicts: list[int]) -> Ints:
    """Pieces that touch and came to one verdict become one: the classifier only wavered between them."""
    verdict, index = np.array(verdicts)[piece], material.windows.index[:, :N_NEAR]
    first, slot = np.nonzero((index >= 0) & (piece[index] != piece[:, None]) & (verdict[index] == verdict[:, None]))
    return connect(len(verdicts), piece[first], piece[index[first, slot]]).label[piece]


def _accept(
    material: Material, piece: Ints, answer: Ints, confidence: Floats, exposed: Bools, parameters: Parameters
) -> tuple[Bools, dict[int, str]]:
    """Which pieces are phases of their own, and for the near misses the parameter that held them back."""
    seen = np.append(answer, answer.dtype.type(UNKNOWN))[material.windows.index[:, :N_DEEP]]
    agrees = seen == answer[:, None]
    buried = (answer != UNKNOWN) & ~exposed
    inner = buried & agrees[:, :N_NEAR].all(axis=1)
    deep = inner & (agrees.mean(axis=1) >= AGREEMENT)
    n_buried, n_inner, n_deep = (np.bincount(piece, atoms) for atoms in (buried, inner, deep))
    sure = np.bincount(piece, confidence * inner) / np.maximum(n_inner, 1) / parameters.phase_split_confidence

    fewest = parameters.phase_split_min_votes
    damage = _may_be_damage(piece, answer, n_buried)
    cored = (n_deep >= np.where(damage, DAMAGE_SHARE, CORE_SHARE) * n_buried) * n_deep / fewest
    bulky = n_inner >= np.maximum(fewest, BULKY * n_buried)
    large = bulky * n_buried / max((~exposed).sum(), 1) / parameters.phase_split_fraction
    in_melt = 2 * np.bincount(piece, (~agrees & (seen == AMORPHOUS)).sum(1)) > np.bincount(piece, (~agrees).sum(1))
    for nucleus in np.flatnonzero(in_melt & (n_inner >= CLOSE_CALL * fewest) & (cored < 1)):
        if find_repetition(material, np.flatnonzero(inner & (piece == nucleus))).translated:
            cored[nucleus] = n_inner[nucleus] / fewest
    is_torn = damage & (np.bincount(piece, exposed & (answer == AMORPHOUS)) > TORN * np.bincount(piece))
    # A compound's long polytypes have stretches of the short ones, but a crystal in its melt is no such stretch.
    is_stretch = (np.bincount(piece, np.isin(answer, _POLYTYPES)) > 0) & (n_deep < POLYTYPE_SHARE * n_buried)
    margin = np.minimum(np.maximum(cored, large), sure) * ~is_torn * (in_melt | ~is_stretch)
    doubts = {}
    for doubt in np.flatnonzero((margin < 1) & (margin >= CLOSE_CALL)):
        size_limit = "phase_split_fraction" if large[doubt] > cored[doubt] else "phase_split_min_votes"
        doubts[int(doubt)] = "phase_split_confidence" if sure[doubt] == margin[doubt] else size_limit
    return margin >= 1, doubts


def _may_be_damage(piece: Ints, answer: Ints, n_buried: Floats | Ints) -> Bools:
    """Pieces of what deformation makes of the commonest phase, if that is a crystal."""
    phase = np.zeros(len(n_buried), int)
    phase[piece] = answer
    host = np.bincount(phase, n_buried).argmax()
    restacked = np.isin(phase, _CLOSE_PACKED) & (host in _CLOSE_PACKED)
    return (host < AMORPHOUS) & (phase != host) & ((phase == AMORPHOUS) | restacked)


def _graph(near: Ints) -> csr_array:
    starts = np.arange(0, near.size + 1, near.shape[1])
    return csr_array((np.ones(near.size, np.float32), near.ravel(), starts), shape=(len(near),) * 2)


def _fill(index: Ints, label: Ints) -> Ints:
    """Atoms labelled -1 join the nearest label; those out of every label's reach take the commonest."""
    label = flood(flood(label, index[:, :N_NEAR]), index)
    return np.where(label < 0, np.bincount(label[label >= 0]).argmax(), label)
