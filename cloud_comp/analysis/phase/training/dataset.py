"""The training set: which scenes are drawn for each class, and how often."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from zlib import crc32

import numpy as np
from numpy.random import Generator

from cloud_comp.analysis.geometry.neighbours import N_NEIGHBOURS
from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, LABELS, PROTOTYPES, UNLISTED
from cloud_comp.analysis.phase.training import scenes
from cloud_comp.analysis.phase.training.crystals import Ball, CrystalMaker, load_minerals
from cloud_comp.analysis.phase.training.glasses import Glass
from cloud_comp.core.arrays import Floats, Ints

AMORPHOUS_SHARE, UNLISTED_SHARE = 0.11, 0.12
SCENES_IN_SHARD = 5000
FAMILIES = ("covalent", "oxide", "salt", "metallic", "molecular", "fluid")


@dataclass(frozen=True)
class Dataset:
    """Descriptors of atoms, with the label that the network should give each."""

    features: Floats  # (n, N_FEATURES) float16
    label: Ints
    glass_family: Ints  # index into FAMILIES for rows of scenes that hold a glass, else -1

    def without(self, labels: Collection[int], family: str) -> "Dataset":
        rows = ~np.isin(self.label, list(labels)) & (self.glass_family != FAMILIES.index(family))
        return Dataset(self.features[rows], self.label[rows], self.glass_family[rows])


class SceneMaker:
    """Draws random training scenes of crystals and glasses."""

    def __init__(self, glasses: list[Glass]) -> None:
        self.glasses = glasses
        self.published = [[CrystalMaker(cell, entry.sheet) for cell in entry.structures] for entry in PROTOTYPES]
        self.minerals: dict[int, list[CrystalMaker]] = {}
        for name, cell in load_minerals(held_out=False):
            self.minerals.setdefault(LABELS[name], []).append(CrystalMaker(cell))
        weights = np.array([entry.weight for entry in PROTOTYPES], float)
        weights *= (1 - AMORPHOUS_SHARE - UNLISTED_SHARE) / weights.sum()
        self.shares = np.r_[weights, AMORPHOUS_SHARE, UNLISTED_SHARE]

    def draw(self, rng: Generator) -> Dataset:
        """Draw one scene of a random class, and return the descriptors of its central atoms."""
        label = int(rng.choice(len(self.shares), p=self.shares))
        glass = None
        if label == AMORPHOUS:
            glass = self.glasses[rng.integers(len(self.glasses))]
            ball = self._glass(glass, rng)
            ball = scenes.cut(ball, rng) if rng.random() < 0.3 else ball
            labels, jitter = np.full(len(ball.kinds), label), rng.uniform(0, 0.04)
        else:
            ball, labels, glass = self._crystal(label, rng)
            # Simple solids reach the Lindemann limit; molecules and complex crystals fall apart, or transform, first.
            weight = PROTOTYPES[label].weight if label < AMORPHOUS else 1
            jitter = rng.uniform(
                -0.008,
                0.115
                if weight >= 24 and not ball.kinds.any()
                else 0.1
                if weight >= 12
                else 0.08
                if weight > 1
                else 0.068,
            )
            if glass is None and weight > 1 and len(labels) > N_NEIGHBOURS and rng.random() < 0.12:
                ball, jitter = scenes.flex(ball, rng), jitter / 2
        heat = np.where(labels == label, max(jitter, 0), 0.01)  # the melt beside a crystal is hot already
        positions = scenes.disturb(ball, rng, heat, scenes.MAX_SCENE_STRAIN * rng.random() ** 1.5)
        sublattice = ball.kinds.copy()
        if rng.random() < 0.12:  # antisites, and dopants put on the wrong sublattice
            swapped = rng.random(len(sublattice)) < rng.uniform(0, 0.04)
            sublattice[swapped] = rng.integers(sublattice.max(initial=0) + 1, size=swapped.sum())
        present = rng.random(len(sublattice)) >= rng.choice([0, 0, 0.02, 0.04])
        if sublattice.any() and rng.random() < 0.08:  # one sublattice partly empty, as in doped zirconia or a cathode
            present &= (ball.kinds != rng.choice(ball.kinds)) | (rng.random(len(sublattice)) >= rng.uniform(0, 0.2))
        if present.sum() <= N_NEIGHBOURS + 1:  # a cut that fell between two layers
            return self.draw(rng)
        features, atoms = scenes.describe_middle(positions[present], sublattice[present], rng)
        family = np.full(len(atoms), FAMILIES.index(glass.family) if glass else -1, np.int8)
        return Dataset(features.astype(np.float16), labels[present][atoms].astype(np.int16), family)

    def _glass(self, glass: Glass, rng: Generator) -> Ball:
        """Draw a ball of glass. Sublattices are merged or divided at random, as real glasses have any number of
        elements.
        """
        ball, change = scenes.glass_ball(glass, rng), rng.random()
        if change < 0.15:
            ball.kinds[:] = 0
        elif change < 0.4:
            divided = ball.kinds == rng.choice(ball.kinds)
            ball.kinds[divided] = ball.kinds.max() + rng.integers(1, rng.integers(3, 5), divided.sum())
        return ball

    def _crystal(self, label: int, rng: Generator) -> tuple[Ball, Ints, Glass | None]:
        """Draw a ball of crystal, perhaps with a surface, a boundary or a melt; with its atoms' labels and any glass
        used.
        """
        makers = self.minerals.get(label, [])
        if label != UNLISTED and rng.random() > min(0.15 * len(makers), 0.55):
            makers = self.published[label]
        maker = makers[rng.integers(len(makers))]
        weight = PROTOTYPES[label].weight if label < AMORPHOUS else 1
        # A distorted prototype differs from its parent by little, and varying it as much would erase the difference.
        # Common types are shared by compounds of very different proportions.
        freedom = 0.4 if label < AMORPHOUS and PROTOTYPES[label].parent else 1.5 if weight > 1 else 1.0
        ball = maker.ball(rng, freedom * rng.uniform(0, 0.045), freedom * max(rng.uniform(-0.01, 0.04), 0))
        scene = rng.random() * (1 if weight > 1 else 1.8)
        if maker.sheet:
            ball = scenes.bend(ball, rng) if scene < 0.35 else ball
            if scene > 0.8:  # an edge
                ball = scenes.keep(ball, ball.positions[:, :2] @ rng.normal(size=2) < 2 * ball.bond)
        elif scene < 0.48:
            polytype = label < AMORPHOUS and PROTOTYPES[label].polytype
            ball = scenes.cut(ball, rng, 5.0 if polytype else 1.9 if weight > 1 else 2.6)
        elif scene < 0.53 and label == LABELS["A1_Cu_fcc"]:
            ball = scenes.twinned_particle(rng)
        elif scene < 0.61 and weight > 3:
            for _ in range(rng.choice([1, 1, 2])):
                ball = scenes.grain_boundary(ball, rng)
        elif scene < (0.76 if weight >= 24 else 0.67) and weight > 3:
            density = ball.bond / ball.spacing
            for glass in map(self.glasses.__getitem__, rng.permutation(len(self.glasses))):
                if glass.kinds.max() == ball.kinds.max() and glass.family != "fluid":
                    melt = scenes.glass_ball(glass, rng)
                    if abs(melt.bond / melt.spacing / density - 1) < 0.14:
                        ball, molten = scenes.melt_front(ball, melt, rng)
                        return ball, np.where(molten, AMORPHOUS, label), glass
        return ball, np.full(len(ball.kinds), label), None


def load_dataset(glasses: list[Glass], cache: Path, seed: int, n_scenes: int) -> Dataset:
    """Draw the scenes, in shards that are kept in the cache under a key of the catalogue."""
    maker, shards = None, []
    for shard in range(-(-n_scenes // SCENES_IN_SHARD)):
        path = cache / f"scenes-{_catalogue_key()}-{seed}-{shard}.npz"
        if not path.exists():
            maker, rng = maker or SceneMaker(glasses), np.random.default_rng([seed, shard])
            np.savez(path, **vars(_joined([maker.draw(rng) for _ in range(SCENES_IN_SHARD)])))
        with np.load(path) as saved:
            shards.append(Dataset(**saved))
    return _joined(shards)


def _catalogue_key() -> str:
    return f"{crc32(repr([(entry.name, entry.weight, entry.structures) for entry in PROTOTYPES]).encode()):08x}"


def _joined(parts: list[Dataset]) -> Dataset:
    return Dataset(
        features=np.concatenate([part.features for part in parts]),
        label=np.concatenate([part.label for part in parts]),
        glass_family=np.concatenate([part.glass_family for part in parts]),
    )
