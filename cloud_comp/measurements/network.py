"""The covalent network of a material: its formers, their bridges, and the Qn of its tetrahedra."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import ELECTRONEGATIVITY, HYDROGEN, IS_METAL, NUMBERS, SYMBOLS
from cloud_comp.measurements.specimen import Region, Specimen

_FORMERS = [NUMBERS[symbol] for symbol in ("B", "Be", "Al", "Ga", "Si", "Ge", "P", "As")]
_LIGANDS = [NUMBERS[symbol] for symbol in ("O", "S", "Se", "F")]
TETRAHEDRON = 4  # corners
MIN_NETWORK_BONDS = 2.5  # mean for each atom; with fewer, atoms make chains or molecules
MAX_NETWORK_BONDS = 4.5  # mean for each atom of an element; with more, it is packed and not linked
MIN_TETRAHEDRAL_SHARE = 0.05  # of a former's atoms, from which it has a Qn; a borate has triangles too
MAX_IONIC_ELECTRONEGATIVITY = 1.5  # Pauling units; below it, a metal's bonds have no direction
MAX_IONIC_SHARE = 0.1  # of such atoms in a network; more make it a salt


@dataclass(frozen=True)
class Network:
    """Masks (n_atoms,) of the atoms in a material's network."""

    is_former: Bools
    is_ligand: Bools  # anions that may bridge two formers; none where formers bond directly, as in silicon or GaAs


def find_network(specimen: Specimen, region: Region) -> Network | None:
    """Return a material's network, or None if it has none, as a metal, a salt or a molecular liquid has not."""
    numbers, own = specimen.system.numbers, specimen.mask(region.atoms)
    elements = numbers[region.centres]
    is_ligand = own & np.isin(numbers, np.intersect1d(_LIGANDS, region.hosts))
    n_ligands = specimen.bonds_to(region.centres, is_ligand).sum(axis=1)
    formers = [
        number
        for number in np.intersect1d(_FORMERS, elements)
        if MIN_NETWORK_BONDS <= n_ligands[elements == number].mean() <= MAX_NETWORK_BONDS
    ]
    if np.isin(formers, region.hosts).any():
        return Network(own & np.isin(numbers, formers), is_ligand)
    is_heavy, hosts = own & (numbers != HYDROGEN), region.hosts[region.hosts != HYDROGEN]
    is_ionic = np.mean(ELECTRONEGATIVITY[elements] < MAX_IONIC_ELECTRONEGATIVITY) > MAX_IONIC_SHARE
    is_grey_tin = region.is_interior and hosts.tolist() == [NUMBERS["Sn"]]  # or white, which is packed
    if is_ionic or (IS_METAL[hosts].all() and not is_grey_tin):
        return None
    n_bonds = specimen.bonds_to(region.centres, is_heavy).sum(axis=1)
    is_linked = n_bonds[elements != HYDROGEN].mean() >= MIN_NETWORK_BONDS
    is_packed = any(n_bonds[elements == number].mean() > MAX_NETWORK_BONDS for number in hosts)
    return Network(is_heavy, np.zeros_like(own)) if is_linked and not is_packed else None


def qn_distribution(specimen: Specimen, region: Region, network: Network) -> dict[str, dict[int, float]] | None:
    """Return for each former the share of its tetrahedra with 0 to 4 corners that bridge to another former."""
    numbers, ligands = specimen.system.numbers, np.flatnonzero(network.is_ligand)
    is_bridging = specimen.mask(ligands[specimen.bonds_to(ligands, network.is_former).sum(axis=1) >= 2])
    formers: Ints = region.centres[network.is_former[region.centres]]
    is_tetrahedron = specimen.bonds_to(formers, network.is_ligand).sum(axis=1) == TETRAHEDRON
    n_bridges, shares = specimen.bonds_to(formers, is_bridging).sum(axis=1), {}
    for number in np.unique(numbers[formers]):
        is_element = numbers[formers] == number
        if is_tetrahedron[is_element].mean() >= MIN_TETRAHEDRAL_SHARE:
            counts = np.bincount(n_bridges[is_element & is_tetrahedron], minlength=TETRAHEDRON + 1)
            shares[SYMBOLS[number]] = dict(enumerate((counts / counts.sum()).tolist()))
    return shares or None
