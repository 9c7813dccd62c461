"""The width of the vacuum around a slab, a wire or a particle, measured from a report."""

import math

import numpy as np

from cloud_comp.analysis.problems.vacuum import MIN_EMPTY_GAP, empty_layers
from cloud_comp.core.box import enclose
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.expect.findings import Entry, Finding, range_text


def vacuum_finding(report: Entry, least: float, most: float) -> Finding:
    width = vacuum_width(report)
    found = "none" if width == 0 else "unbounded: the file has no cell there" if width == math.inf else f"{width:.1f} Å"
    regions = tuple(entry["id"] for entry in report["components"] if entry["kind"] == "vacuum")
    return Finding("vacuum", range_text(least, most), found, least <= width <= most, regions)


def vacuum_width(report: Entry) -> float:
    """Return the narrowest gap, from nucleus to nucleus, between the structure and its images in the file's cell.

    A cell vector counts even if it is not marked as periodic, since a plane-wave code would repeat along it.
    """
    positions, lattice = (
        np.array(report["model"]["positions"]),
        np.array(report["model"]["lattice"] or np.zeros((3, 3))),
    )
    has_vector = np.linalg.norm(lattice, axis=1) > 0
    if np.linalg.matrix_rank(lattice) < has_vector.sum():
        has_vector = np.array(report["model"]["pbc"])
    box = enclose(AtomicStructure(np.zeros(len(positions), int), positions, lattice, tuple(has_vector.tolist())))
    widths = np.where(has_vector, empty_layers(box.fractional(positions), box)[0], math.inf)
    n_open = 3 - max(entry["dimensionality"] for entry in report["components"] if entry["kind"] == "material")
    width = round(float(np.sort(widths)[-max(n_open, 1)]), 3)
    return width if n_open or width > MIN_EMPTY_GAP else 0.0
