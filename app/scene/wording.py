"""What the page calls the labels, so that none seems to contradict the answer."""

from collections.abc import Sequence

from cloud_comp.figures.palette import phase_word

from ..markup import text

TITLES = {
    "component": "Material",
    "point_defect": "Point defect",
    "complex": "Defect complex",
    "dislocation": "Dislocation",
    "planar_defect": "Planar defect",
    "unexplained": "Unexplained",
    "guest": "Guest",
    "adsorbate": "Adsorbate",
    "site": "Adsorption site",
    "adatom": "Adatom",
    "role": "Role",
    "element": "Element",
    "phase": "Phase",
    "molecule": "Molecule",
    "tube": "Tube wall",
    "facet": "Facet",
    "grain": "Grain",
    "coordination": "Coordination",
    "formula": "Formula",
    "amorphous": "Amorphous",
    "defect": "Defect flag",
    "partners": "Touches",
    "partner_phases": "Touches a phase",
    "local_density": "Local density",
    "d0": "Neighbour distance (Å)",
    "prototype": "Local guess",
    "phase_confidence": "Confidence of the guess",
    "amorphous_probability": "Local likeness to a glass",
    "phase_trusted": "Deep in its material",
    "problem": "Physical problem",
    "doubt": "Doubt",
}
NO_MATCH = "no match"
_FLAGS = {"low_cn": "beside a vacancy", "high_cn": "beside an interstitial"}  # whose bonds may have closed up again


def flag_words(flag: str) -> str:
    return _FLAGS.get(flag) or text.words(flag)


def guesses(prototypes: Sequence[str], phases: Sequence[str]) -> list[str]:
    """The classifier sees a few Å around one atom, and there a zeolite or a grain boundary is just like a glass.

    Order over a longer range has the last word, so outside a glass that guess says only that no prototype fitted.
    """
    return [
        NO_MATCH if guess == "amorphous" != phase else guess for guess, phase in zip(prototypes, phases, strict=True)
    ]


def guess_words(guess: str | None) -> str:
    return {None: "", NO_MATCH: NO_MATCH, "unknown": "none made"}.get(guess, f"like {phase_word(guess or '')}")
