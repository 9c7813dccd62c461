"""The record of which files a batch read, and how, so that `select` can find its frames again."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cloud_comp.errors import InputError
from cloud_comp.io.output import write_file

_NAME = ".sources"


@dataclass(frozen=True)
class Source:
    places: list[str]  # from the batch's folder, and from the root; so a project can move, or only that folder
    digest: str | None  # of its bytes when the batch began to read it; None for a pipe

    def unchanged_file(self, folder: Path, name: str) -> Path:
        """Return the file, or raise `InputError` if it is not as the batch found it."""
        if self.digest is None:
            raise InputError(f"{name!r} was no ordinary file when the batch read it, so it cannot be read again.")
        present = [path for place in dict.fromkeys(self.places) if os.path.isfile(path := folder.resolve() / place)]
        if not present:
            raise InputError(f"{name!r} has been moved or deleted since the batch.")
        if found := next((path for path in present if _digest(path) == self.digest), None):
            return found
        raise InputError(f"{name!r} has changed since the batch. Run the batch again: it analyses only what is new.")


@dataclass(frozen=True)
class Sources:
    files: Mapping[str, Source]  # by their names in the table, in its order
    type_map: Mapping[Any, str | None] | None
    format: str | None
    is_complete: bool  # the batch ran to its end


def source_of(file: Path, folder: Path) -> Source:
    return Source([relative_place(file, folder), str(file.parent.resolve() / file.name)], _digest(file))


def relative_place(file: Path, folder: Path) -> str:
    """Return the way from a batch's folder to a file, which holds when a project moves as a whole."""
    file = file.parent.resolve() / file.name
    try:
        return os.path.relpath(file, folder.resolve())
    except ValueError:  # on another drive
        return str(file)


def save_sources(folder: Path, sources: Sources) -> None:
    type_map = list((sources.type_map or {}).items())  # as pairs, since JSON would turn a type's number into text
    write_file(folder / _NAME, json.dumps(asdict(sources) | {"type_map": type_map}, default=int))


def load_sources(folder: Path) -> Sources:
    if not folder.is_dir():
        raise InputError(f"There is no folder {str(folder)!r}: give the one that `cloud-comp batch` wrote.")
    try:
        saved = json.loads((folder / _NAME).read_bytes())
        files = {name: Source(**source) for name, source in saved["files"].items()}
        return Sources(files, dict(saved["type_map"]) or None, saved["format"], saved["is_complete"])
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        raise InputError(
            f"{str(folder)!r} has no record of a batch's files: run `cloud-comp batch` with it as --output."
        ) from None


def _digest(file: Path) -> str | None:
    if not os.path.isfile(file):
        return None
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError:
        return None
