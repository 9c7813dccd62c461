"""Warnings about limits that the analysis itself ran into."""

from cloud_comp.analysis.assembly.findings import Findings
from cloud_comp.analysis.cloud.density import MAX_SPACING
from cloud_comp.analysis.lattice.model import MAX_SMALL_BODIES, MIN_LARGE_BODY_ATOMS, skipped_small_bodies
from cloud_comp.parameters import Parameters


def analysis_warnings(findings: Findings, parameters: Parameters) -> list[str]:
    """Return warnings about a coarse grid, an ambiguous gap and bodies that were skipped."""
    warnings = []
    if parameters.spacing and parameters.spacing > MAX_SPACING * parameters.sigma + 1e-9:
        warnings.append(
            f"The spacing of {parameters.spacing:g} Å is above {MAX_SPACING} sigma, so volumes and areas are coarse."
        )
    is_lone_body = len(findings.bodies) == 1 and findings.bodies[0].dimensionality < 3
    if is_lone_body and not len(findings.vacuum):
        warnings.append(
            "The gap between the structure and its periodic image is too wide for contact but too narrow for vacuum, "
            "so no surface is reported; a higher gap_threshold closes it, and a lower sigma opens it."
        )
    if skipped := skipped_small_bodies(findings.bodies):
        warnings.append(
            f"Of the components under {MIN_LARGE_BODY_ATOMS:,} atoms, only the {MAX_SMALL_BODIES} largest "
            f"were searched for lattices, facets and defects; {len(skipped):,} were not."
        )
    return warnings
