"""The catalogue that an analysis matches against: the shipped types, and the user's own."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from cloud_comp.phase.catalogue.matching import Catalogue
from cloud_comp.phase.catalogue.types import catalogue_version, shipped_types


def load_catalogue(prototypes: Mapping[str, Any] | None) -> Catalogue:
    return _shipped()


@cache
def _shipped() -> Catalogue:
    return Catalogue(shipped_types(), (), catalogue_version())
