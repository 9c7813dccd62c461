"""A built structure as a file."""

from os import PathLike
from pathlib import Path
from typing import Any

from cloud_comp.io import read_structure
from cloud_comp.io.output import write_file
from cloud_comp.io.write import format_for_name, structure_text


def write_structure(structure: Any, path: str | PathLike[str], format: Any = None) -> None:
    text = structure_text(read_structure(structure), format or format_for_name(Path(path)))
    write_file(path, text)
