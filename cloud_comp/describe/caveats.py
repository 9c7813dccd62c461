"""Warnings about limits that the analysis itself ran into."""

from cloud_comp.cloud.density import MAX_SPACING
from cloud_comp.defects.survey import MAX_SMALL_BODIES, SMALL_BODY, beyond_budget
from cloud_comp.describe.materials import Findings
from cloud_comp.parameters import Parameters

CROWDED_SHARE, CROWDED_COUNT = 0.03, 7  # of atoms; from here on, vacancies link up into clusters too large to count


def caveats(findings: Findings, parameters: Parameters) -> list[str]:
    found = []
    if parameters.spacing and parameters.spacing > MAX_SPACING * parameters.sigma + 1e-9:
        found.append(
            f"The spacing of {parameters.spacing:g} Å is above {MAX_SPACING} sigma, so volumes and areas are coarse."
        )
    alone = len(findings.bodies) == 1 and findings.bodies[0].dimensionality < 3
    if alone and not len(findings.vacuum):
        found.append(
            "The gap between the structure and its periodic image is too wide for contact but too narrow for vacuum, "
            "so no surface is reported; a higher gap_threshold closes it, and a lower sigma opens it."
        )
    if skipped := beyond_budget(findings.bodies):
        found.append(
            f"Of the components under {SMALL_BODY:,} atoms, only the {MAX_SMALL_BODIES} largest were searched for "
            f"lattices, facets and defects; {len(skipped):,} were not."
        )
    for body, defects in zip(findings.bodies, findings.survey.point_defects, strict=True):
        vacancies = sum(defect.kind == "vacancy" for defect in defects)
        if vacancies >= max(CROWDED_COUNT, CROWDED_SHARE * len(body.atoms)):
            found.append(f"Vacancies are so dense in component {body.id} that their larger clusters may go uncounted.")
    return found
