"""Measurements as CSV tables. Each function takes `Measurements.to_dict()`, or one of its entries."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cloud_comp.report.tables import csv_text
from cloud_comp.report.words import spreadsheet_text

Entry = Mapping[str, Any]
Row = Sequence[Any]

STRAIN_COMPONENTS = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "yz": (1, 2), "xz": (0, 2), "xy": (0, 1)}


def measurement_tables(measurements: Entry) -> dict[str, str]:
    """Return every table that has something in it, by its name, such as "materials" or "rdf-0"."""
    materials, interfaces = measurements["materials"], measurements["interfaces"]
    header = ["material", "formula", "quantity", "of", "value", "std", "count", "unit"]
    tables = {"materials": _csv(header, ([m["id"], m["formula"], *row] for m in materials for row in _figures(m)))}
    if interfaces:
        tables["interfaces"] = _interface_table(interfaces)
    for material in materials:
        tables |= {f"{name}-{material['id']}": text for name, text in material_tables(material).items()}
    for interface in interfaces:
        if interface["profile"]:
            tables["profile-{}-{}".format(*interface["between"])] = profile_table(interface)
    atoms = measurements["atoms"]
    return tables | {"atoms": _columns({"index": range(len(atoms["volume"])), **atoms})}


def material_tables(material: Entry) -> dict[str, str]:
    """Return the data of a material's plots, under the names that `material_figures` gives them."""
    tables = {}
    if rdf := material["rdf"]:
        tables["rdf"] = _columns({"r_A": rdf["r"], **rdf["pairs"]})
    if angles := material["angle_distribution"]:
        tables["angles"] = _columns({"angle_deg": angles["angle"], **angles["triples"]})
    if material["rings"]:
        tables["rings"] = _csv(["size", "rings_per_former"], material["rings"].items())
    if qn := material["qn"]:
        tables["qn"] = _columns({"n": range(5), **{former: shares.values() for former, shares in qn.items()}})
    return tables


def profile_table(interface: Entry) -> str:
    """Return an interface's composition profile, with a column for each element's fraction."""
    profile = interface["profile"]
    return _columns({"z_A": profile["z"], **profile["fractions"], "second_material": profile["second_material"]})


def _figures(material: Entry) -> Iterator[Row]:
    """Yield a material's single figures, each as its quantity, what it is of, value, spread, count and unit."""
    yield "density", None, material["density"], None, None, "g/cm3"
    for quantity, key, unit in (("bond", "bonds", "A"), ("angle", "angles", "deg")):
        for name, each in material[key].items():
            yield quantity, name, each["mean"], each["std"], each["count"], unit
    for centre, around in material["coordination"].items():
        for other, mean in around.items():
            spread = material["coordination_std"][centre][other]
            yield "coordination", f"{other} around {centre}", mean, spread, None, None
    for name, (row, column) in STRAIN_COMPONENTS.items() if material["strain"] else ():
        yield "strain", name, material["strain"][row][column], None, None, None


def _interface_table(interfaces: Sequence[Entry]) -> str:
    header = ["first", "second", "area_A2", "width_A", "roughness_A", "dangling_bonds_per_cm2"]
    rows = (
        [
            *each["between"],
            *(each[key] for key in ("area", "width", "roughness", "dangling_bonds")),
            *((each["suboxides"] or {}).get(n) for n in "123"),
        ]
        for each in interfaces
    )
    return _csv([*header, *(f"suboxide_{n}_per_cm2" for n in "123")], rows)


def _columns(columns: Mapping[str, Iterable[Any]]) -> str:
    return _csv(list(columns), zip(*columns.values(), strict=True))


def _csv(header: Row, rows: Iterable[Row]) -> str:
    return csv_text(map(_cell, row) for row in (header, *rows))


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.6g}"
    return spreadsheet_text(value) if isinstance(value, str) else value
