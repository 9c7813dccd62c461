"""Writes files so that each appears whole or not at all. Every file that a command writes goes through here."""

import errno
import os
import re
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cloud_comp.errors import InputError

FilePath = str | os.PathLike[str]

_OPEN_STREAM = re.compile(r"/dev/(stdout|stderr)|/(dev|proc/self)/fd/\d+")


def write_file(path: FilePath, content: str | bytes) -> None:
    """Write `content` to `path`, whole or not at all. Text is written as UTF-8, with its line endings as they are."""
    with whole_file(path) as file:
        file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)


@contextmanager
def whole_file(path: FilePath) -> Iterator[BinaryIO]:
    """Open a hidden draft that takes the place of `path` once the block has ended without an exception.

    So a full disk, an error or Ctrl-C leaves the old file as it was. A link keeps pointing at its file, and a file
    keeps its permissions. A pipe or a device, such as /dev/stdout, cannot be replaced and is written to directly.

    Raises:
        InputError: The file cannot be written.
    """
    with _write_errors_named(path):
        if is_pipe_or_device(path):
            with open(path, "ab") as file:
                yield file
            return
        target = _writable_target(path)
        draft = target.with_name(f".cloud-comp-{secrets.token_hex(6)}.part")
        try:
            with draft.open("xb") as file:
                if target.exists():
                    draft.chmod(stat.S_IMODE(target.stat().st_mode))
                yield file
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def check_writable(path: FilePath) -> None:
    """Raise `InputError` if `path` could not be written. Call it before a long run, so that none is wasted."""
    with _write_errors_named(path):
        if not is_pipe_or_device(path):
            _writable_target(path)


def is_pipe_or_device(path: FilePath) -> bool:
    if _OPEN_STREAM.fullmatch(os.path.abspath(path)):  # even where the shell has pointed it at a file
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _writable_target(path: FilePath) -> Path:
    """Return the file that `path` names after links are followed, or raise the `OSError` that forbids replacing it."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if target.is_dir():
        raise OSError(errno.EISDIR, "It is a folder")
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, "Its folder does not exist")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise OSError(errno.EACCES, "Permission denied")
    return target


@contextmanager
def _write_errors_named(path: FilePath) -> Iterator[None]:
    """Turn an `OSError` into an `InputError` that names the file. A closed pipe is no fault, and is passed on."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = (error.strerror or "output error").lower()
        raise InputError(f"{os.fspath(path)!r} cannot be written: {cause}.") from None
