"""Seat atoms on a crystal's sites by growing domains, each of one orientation, from atom to neighbour."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cloud_comp.analysis.geometry.neighbours import N_NEIGHBOURS
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.seeds import find_seed
from cloud_comp.analysis.lattice.mapping.template import (
    MATCHED,
    MAX_SHELL,
    OFFSET,
    SCATTER,
    SEEN,
    TURN,
    Surroundings,
    Template,
    best_sites,
    fit,
)
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel

MAX_STRAYS = 0.16  # share of an atom's neighbours; a twin plane has 3 in 12, or 3 in 16 in diamond
# Mean square scatter, in tolerances, of neighbours strewn at random. Those in a bcc twin all just reach a slot.
BY_CHANCE = 0.6
# An atom leaves a domain when its neighbours are turned further than this: elastic bending near a boundary,
# plus the thermal scatter that the domain's first atoms show.
MIN_TURN, MAX_TURN = np.radians(5.5), np.radians(10.0)
# A crystal can nearly fit in a false orientation (hcp turned by 90 degrees). Neighbours then scatter more than this
# many times as far as in the first domain, and more than this share of the tolerance.
ROUGHNESS, SMOOTH = 1.5, 0.33
MIN_DOMAIN = 4  # atoms, as in each twin of a 309-atom icosahedron
THERMAL_TURNS = 2.2  # root-mean-square turns; heat takes about one atom in 400 further
_TRIAL = 80  # atoms from which a domain's orientation is refined before it grows


class Seats(NamedTuple):
    """The arrays of a `Seating` while domains grow."""

    domain: Ints
    site: Ints
    offset: Floats
    turn: Floats
    missing: Ints
    slot: Ints
    visit: Ints  # the last growth that looked at the atom

    @classmethod
    def empty(cls, n: int) -> "Seats":
        missing, slot = np.zeros(n, np.int8), np.zeros((n, N_NEIGHBOURS), np.int8)
        return cls(
            np.full(n, -1), np.zeros(n, np.int64), np.zeros((n, 3)), np.zeros(n), missing, slot, np.zeros(n, np.int64)
        )


@dataclass(frozen=True)
class Domain:
    crystal: Crystal  # as recovered
    template: Template
    frame: Floats  # (3, 3) takes the template's row vectors into the input's frame: a rotation and a small strain
    atoms: Ints
    scatter: float  # Å, root mean square distance of neighbours from their slots


def grow_domains(
    crystal: Crystal, template: Template, near: Surroundings, atoms: Ints, seats: Seats, first_id: int
) -> list[Domain]:
    """Domains among the unseated `atoms`, numbered in `seats` from `first_id`. The anchor's comes first."""
    domains: list[Domain] = []
    queue, spent = np.empty(len(atoms) + 1, np.int64), np.zeros(len(near.member), bool)
    seats.visit[atoms] = visit = 0
    smooth = SMOOTH * float(template.tolerance.mean())

    def grow(seed: int, site: int, frame: Floats, least: int) -> None:
        nonlocal visit
        max_turn, label = 2 * MAX_TURN, first_id + len(domains)
        for limit in (_TRIAL // 4, _TRIAL, _TRIAL + len(atoms)):
            visit += 1
            arguments = (np.linalg.inv(frame), max_turn, limit, label, visit, template, near, seats, queue)
            grown, moments, turn, scatter = _grow(seed, site, *arguments)
            usual = domains[0].scatter if domains else np.inf
            sound = len(grown) >= least and (limit != _TRIAL or scatter <= max(ROUGHNESS * usual, smooth))
            if sound:
                frame = _refit(frame, moments, crystal)
            if sound and limit > _TRIAL:
                return domains.append(Domain(crystal, template, frame, grown, scatter))
            seats.domain[grown] = -1
            if not sound:
                spent[grown] = True
                return None
            max_turn = (
                MAX_TURN if limit < _TRIAL else float(np.clip(MIN_TURN / 2 + THERMAL_TURNS * turn, MIN_TURN, MAX_TURN))
            )

    nearby = np.array([crystal.anchor, *near.neighbour[crystal.anchor, :MAX_SHELL]], np.int64)
    nearby = nearby[near.member[nearby] & (seats.domain[nearby] < 0)]
    sites = best_sites(nearby, np.tile(np.eye(3), (len(nearby), 1, 1)), template, near)
    # Unlike sites can look alike, but the anchor's own is known.
    if len(sites) and sites[0] >= 0 and nearby[0] == crystal.anchor:
        sites[0] = np.linalg.norm((crystal.sites - np.rint(crystal.sites)) @ crystal.primitive, axis=1).argmin()
    for seed, site in zip(nearby[sites >= 0], sites[sites >= 0], strict=True):
        if not domains:
            grow(seed, site, np.eye(3), min(MIN_DOMAIN, (len(atoms) + 1) // 2))
    place, frame = 0, np.empty((3, 3))
    while True:
        place, site = find_seed(place, atoms, spent, template, near, seats.domain, frame)
        if site < 0:
            return domains
        grow(atoms[place], site, frame.copy(), MIN_DOMAIN)
        place += 1


def fill_domain(
    crystal: Crystal, template: Template, near: Surroundings, atoms: Ints, sites: Ints, seats: Seats
) -> Domain:
    """One domain of atoms whose `sites` are known, as those of a crystal's own cell are."""
    queue, seats.visit[atoms], seats.domain[atoms], scatter = np.empty(len(atoms) + 1, np.int64), 0, -1, 0.0
    while len(left := np.flatnonzero(seats.visit[atoms] == 0)):
        seed = atoms[left[0]], sites[left[0]], np.eye(3)
        scatter = max(scatter, _grow(*seed, 2 * MAX_TURN, len(atoms), 0, 1, template, near, seats, queue)[3])
    seats.missing[atoms], seats.domain[atoms], seats.site[atoms] = 0, 0, sites  # the cell has no fault
    return Domain(crystal, template, np.eye(3), atoms, scatter)


def _refit(frame: Floats, moments: Floats, crystal: Crystal) -> Floats:
    """The frame that takes the template's vectors closest to the matched ones, by least squares."""
    ideal, mixed = moments
    frame = (np.eye(3) + np.linalg.solve(ideal + 1e-3 * np.trace(ideal) * np.eye(3), mixed - ideal)) @ frame
    if crystal.is_sheet:
        plane = crystal.primitive[:2] @ frame
        normal = np.cross(*plane)
        normal *= np.linalg.norm(crystal.primitive[2]) / np.linalg.norm(normal)
        return np.linalg.solve(crystal.primitive, np.vstack([plane, normal]))
    return frame


@kernel
def _grow(
    seed: int,
    site: int,
    back: Floats,
    max_turn: float,
    limit: int,
    label: int,
    visit: int,
    template: Template,
    near: Surroundings,
    seats: Seats,
    queue: Ints,
) -> tuple[Ints, Floats, float, float]:
    """The atoms seated, the moments of ideal and actual vectors, and the root mean square turn and scatter."""
    local, pairs, out = np.empty((MAX_SHELL, 3)), np.empty((MAX_SHELL, 3), np.int64), np.empty(9)
    moments, turns, scatter = np.zeros((2, 3, 3)), 0.0, 0.0
    queue[0], seats.site[seed], seats.visit[seed] = seed, site, visit
    done, queued, on_site, roughest = 0, 1, 0, BY_CHANCE * template.tolerance.max() ** 2
    while done < queued and on_site < limit:
        atom = queue[done]
        site, done = seats.site[atom], done + 1
        strays = fit(atom, site, back, template, near, local, pairs, out)
        turn = out[TURN] ** 2 + out[TURN + 1] ** 2 + out[TURN + 2] ** 2
        # Half a shell fixes a rotation less well than a whole one.
        if strays > MAX_STRAYS or turn * out[MATCHED] > max_turn**2 * template.n_shell[site]:
            continue
        if out[SCATTER] > roughest:
            continue
        queue[on_site], seats.domain[atom], seats.turn[atom] = atom, label, np.sqrt(turn)
        on_site, turns, scatter, filled = on_site + 1, turns + turn, scatter + out[SCATTER], 0
        for axis in range(3):
            seats.offset[atom, axis] = out[OFFSET + axis]
        for n in range(seats.slot.shape[1]):
            seats.slot[atom, n] = -1
        for n in range(int(out[SEEN])):
            other, slot = pairs[n, 0], pairs[n, 1]
            seats.slot[atom, pairs[n, 2]] = slot
            if slot < 0:
                continue
            filled += slot < template.n_shell[site]
            for row in range(3):
                for column in range(3):
                    moments[0, row, column] += template.vector[site, slot, row] * template.vector[site, slot, column]
                    moments[1, row, column] += template.vector[site, slot, row] * local[n, column]
            if seats.domain[other] < 0 and seats.visit[other] != visit and queued < len(queue):
                seats.site[other], seats.visit[other] = template.target[site, slot], visit
                queue[queued], queued = other, queued + 1
        seats.missing[atom] = max(template.n_shell[site] - filled, 0)
    return queue[:on_site].copy(), moments, np.sqrt(turns / max(on_site, 1)), np.sqrt(scatter / max(on_site, 1))
