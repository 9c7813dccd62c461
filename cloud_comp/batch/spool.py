"""Structures that wait on disk for the duplicate search, so that a long batch holds none in memory."""

import os
import pickle
from typing import IO

from cloud_comp.core.structure import AtomicStructure


class Spool:
    """Structures in a temporary file that only this process has, each found again by the place that `add` returns."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def add(self, structure: AtomicStructure) -> int:
        place = self._file.seek(0, os.SEEK_END)
        pickle.dump((structure.numbers, structure.positions, structure.lattice, structure.pbc), self._file)
        self._file.flush()
        return place

    def get(self, place: int) -> AtomicStructure:
        self._file.seek(place)
        return AtomicStructure(*pickle.load(self._file))
