"""Parts of an analysis in the form that tests compare."""

from collections import Counter


def named(analysis):
    return Counter((defect.kind, defect.element) for m in analysis.materials for defect in m.point_defects)


def guests(material):
    return {(group.kind, group.formula): group.count for group in material.guests}
