"""Rewrites the catalogue's data from a folder of wheels, and counts what became of the entries."""

import argparse
import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path

from cloud_comp.analysis.phase.catalogue.build.collect import collect
from cloud_comp.analysis.phase.catalogue.types import DATA, StructureType
from cloud_comp.analysis.phase.catalogue.zeolites import framework_code, signatures


def _record(structure_type: StructureType) -> dict:
    return {key: value for key, value in asdict(structure_type).items() if value}


def _write(path: Path, records: list[dict]) -> None:
    path.write_text("".join(json.dumps(record, separators=(",", ":")) + "\n" for record in records), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the catalogue of structure types.")
    parser.add_argument("wheels", type=Path, help="the folder that holds the downloaded wheels")
    parser.add_argument("--out", type=Path, default=Path(str(DATA)), help="the folder to write to")
    arguments = parser.parse_args()
    collection = collect(arguments.wheels)
    _write(arguments.out / "types.jsonl", [_record(structure_type) for structure_type in collection.types])
    nets = [
        {"name": structure_type.name, "sites": signatures(structure_type)}
        for structure_type in collection.types
        if framework_code(structure_type)
    ]
    _write(arguments.out / "frameworks.jsonl", [net for net in nets if net["sites"]])
    for outcome, count in Counter(collection.outcomes.values()).most_common():
        print(f"{count:6} {outcome}")
    print(f"{len({kind.name for kind in collection.types})} types, {len(collection.types)} geometries")


if __name__ == "__main__":
    main()
