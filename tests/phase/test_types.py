"""The shipped structure types, the type of any cell, and zeolites by their nets."""

from cloud_comp.phase.catalogue.types import shipped_types
from cloud_comp.phase.classifier.classes import PROTOTYPES


def test_the_classifier_names_are_all_there():
    names = {(kind.name, kind.aflow) for kind in shipped_types()}
    assert {(entry.name, entry.aflow) for entry in PROTOTYPES} <= names
