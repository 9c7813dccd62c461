"""Which files a batch takes."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cloud_comp.batch.tables import CENSUS_NAME, SUMMARY_NAME
from cloud_comp.errors import InputError
from cloud_comp.io.formats import is_structure_file
from cloud_comp.report.words import counted, shortened

# Structures that are not read. They are taken all the same, so that each fails in the table and is not lost.
_OTHER_FORMATS = re.compile(r"\.(mol2|cssr|dcd|xtc|trr|gsd|fdf|gjf|magres)(\.(gz|bz2|xz|zst))?$", re.I)


@dataclass(frozen=True)
class Inputs:
    files: list[Path]
    passed_over: list[Path]  # the other files of the named folders

    @property
    def remark(self) -> str:
        if not self.passed_over:
            return ""
        names = shortened(list(dict.fromkeys(file.name for file in self.passed_over)))
        count = counted(len(self.passed_over), "file")
        return f"Passed over {count} that neither name nor content marks as a structure in a known format: {names}."


def find_files(paths: Sequence[Path], output: Path) -> Inputs:
    """Every named file, and the structure files in every named folder and below it, each once."""
    files: dict[Path, Path] = {}
    others: dict[Path, Path] = {}
    for path in paths:
        named = not path.is_dir()
        for file in [path] if named else _in_folder(path, output):
            (files if named or _is_structure(file) else others).setdefault(file.parent.resolve() / file.name, file)
    inputs = Inputs(list(files.values()), [file for place, file in others.items() if place not in files])
    if not any(map(os.path.lexists, files)):
        places = ", ".join(repr(str(path)) for path in paths[:3])
        raise InputError(f"There is no structure file at {places}. {inputs.remark}".strip())
    return inputs


def _is_structure(file: Path) -> bool:
    return bool(_OTHER_FORMATS.search(file.name)) or is_structure_file(file)


def _in_folder(folder: Path, output: Path) -> Iterator[Path]:
    """Without hidden files, and without what an earlier run wrote to `output`."""
    for place, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        is_output = Path(place).resolve() == output.resolve()
        for name in sorted(names):
            ours = is_output and (
                name in (SUMMARY_NAME, CENSUS_NAME)
                or (name.endswith(".json") and not is_structure_file(Path(place, name)))
            )
            if not ours and not name.startswith(".") and (file := Path(place, name)).is_file():
                yield file
