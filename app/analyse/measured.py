"""Each atom's measured values, for the parts of the page that use them beside its labels."""

from collections.abc import Mapping
from dataclasses import dataclass

from cloud_comp import InputError
from cloud_comp.core.arrays import Floats
from cloud_comp.measurements.columns import MeasuredColumns
from cloud_comp.measurements.results import AtomMeasurements

from ..jobs.store import Store


@dataclass(frozen=True, kw_only=True)
class MeasuredAtoms:
    result: str  # the token of the result that was measured
    atoms: AtomMeasurements

    @property
    def columns(self) -> MeasuredColumns:
        return MeasuredColumns(lambda: self.atoms)


def stored_columns(store: Store, token: str | None, result: str) -> Mapping[str, Floats]:
    """Return the measured columns under `token`; none if there is no token, or if they are of another result."""
    try:
        measured = store.get(token, MeasuredAtoms)
    except InputError:
        return {}
    return measured.columns if measured.result == result else {}
