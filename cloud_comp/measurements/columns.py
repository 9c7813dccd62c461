"""Each atom's measured values as columns beside its labels, for expressions, pictures and files."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

from cloud_comp.core.arrays import Floats
from cloud_comp.errors import InputError
from cloud_comp.measurements.results import AtomMeasurements, Measurements
from cloud_comp.report.exports import Report
from cloud_comp.result import Analysis, Measured

COLUMN_TITLES = {
    "volume": "Voronoi volume (Å³)",
    "shear_strain": "Shear strain",
    "volumetric_strain": "Volumetric strain",
    "generalized_coordination": "Generalised coordination",
}
DECIMALS = 6  # so that `generalized_coordination == 7.5` holds, and a perfect crystal's strain is 0


class MeasuredColumns(Mapping[str, Floats]):
    """The columns by name, with NaN for no value. `measure_atoms` is called only when one of them is read."""

    def __init__(self, measure_atoms: Callable[[], AtomMeasurements]) -> None:
        self._measure_atoms = measure_atoms

    @cached_property
    def _atoms(self) -> AtomMeasurements:
        return self._measure_atoms()

    def __getitem__(self, name: str) -> Floats:
        if name not in self:
            raise KeyError(name)
        return getattr(self._atoms, name).round(DECIMALS) + 0.0  # which turns -0.0 into 0.0

    def __contains__(self, name: object) -> bool:
        return name in COLUMN_TITLES

    def __iter__(self) -> Iterator[str]:
        return iter(COLUMN_TITLES)

    def __len__(self) -> int:
        return len(COLUMN_TITLES)


def measured_columns(analysis: Analysis, measured: Measured = False) -> MeasuredColumns:
    """Return the columns of `measured` if it is a result of `measure`, and otherwise the analysis's own."""
    if isinstance(measured, bool):
        return MeasuredColumns(lambda: analysis._measured_atoms)
    if not isinstance(measured, Measurements):
        raise InputError("measured must be True, False, or what `measure` returned for this structure.")
    atoms, n_atoms = measured.atoms, analysis.model.n_atoms
    if len(atoms.volume) != n_atoms:
        raise InputError(f"The measurements are of {len(atoms.volume):,} atoms, but this structure has {n_atoms:,}.")
    return MeasuredColumns(lambda: atoms)


def with_columns(report: Report, columns: Mapping[str, Floats]) -> Report:
    """Return the report with these columns among its labels. It is for tables and pictures, and not to be saved."""
    return {**report, "labels": report["labels"] | {name: values.tolist() for name, values in columns.items()}}


def labelled_report(analysis: Analysis, measured: Measured) -> Report:
    """Return the report, with the measured values among its labels unless `measured` is False."""
    report = analysis.to_dict()
    return with_columns(report, measured_columns(analysis, measured)) if measured else report
