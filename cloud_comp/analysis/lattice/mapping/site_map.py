"""The finished site mapping, as later stages read it, and the regions that it leaves off-site."""

from dataclasses import dataclass, fields

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect_nearest
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.mapping.domains import SiteAssignment
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.core.arrays import Floats, Ints


@dataclass(frozen=True)
class SiteMap:
    """The lattice site of every atom, as read-only arrays. Domains are numbered within each body."""

    domain: Ints  # -1 where the atom's neighbours fit no domain of a grain; the rest then means nothing
    site: Ints  # in its domain's crystal
    offset: Floats  # (n_atoms, 3) from the atom to its site, in the template's frame
    missing: Ints  # slots of its shell that no neighbour fills
    slot: Ints  # like the neighbour list: the template's slot that each neighbour fills, or -1

    @classmethod
    def of(cls, assignment: SiteAssignment) -> "SiteMap":
        """Return a read-only view of a finished assignment."""
        views: dict[str, np.ndarray] = {each.name: getattr(assignment, each.name).view() for each in fields(cls)}
        for view in views.values():
            view.flags.writeable = False
        return cls(**views)


@dataclass(frozen=True)
class OffSiteRegions:
    """The connected regions of a crystal in which no atom could be mapped to a site."""

    atoms: Ints  # ascending
    region: Ints  # of each of those atoms
    periods: Floats  # (n_regions, 3) lengths of the translations that join a region to its images; 0 where none

    @classmethod
    def among(cls, system: System, atoms: Ints) -> "OffSiteRegions":
        """Group the ascending off-site `atoms` into connected regions."""
        if not len(atoms):
            return cls(atoms, atoms, np.zeros((0, 3)))
        pieces = connect_nearest(system, atoms, MIN_SHELL)
        return cls(atoms, pieces.label, np.linalg.norm(pieces.periods @ system.box.matrix, axis=2))
