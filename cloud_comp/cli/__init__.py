"""The cloud-comp command.

Each command is a module with `add_arguments(parser)` and `run(arguments) -> int`. Numerical libraries are
imported inside `run`, so that `--help` answers at once.
"""

import argparse
import errno
import gc
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from cloud_comp import __version__
from cloud_comp.errors import InputError
from cloud_comp.runtime.terminal import printable
from cloud_comp.runtime.workers import OUT_OF_MEMORY, failure_of

COMMANDS = {
    "serve": "Serve the web page.",
    "analyze": "Describe one structure.",
    "check": "Compare a structure with what it should be.",
    "measure": "Give densities, bonds, g(r), rings, strain and interface profiles.",
    "track": "Say what happens in a trajectory.",
    "batch": "Analyse many files, folders and trajectories.",
    "select": "Write the frames of a batch that an expression picks.",
    "build": "Stack two crystals into a heterostructure.",
    "mcp": "Give a language model tools that analyse and check structures.",
}
BAD_INPUT = 2
INTERNAL_ERROR = 3  # Python's own 1 would pass for a mismatch
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def run() -> int:
    """The command as a process. Collecting garbage among its libraries would take a quarter of a short run."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return main()
    finally:
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="cloud-comp",
        description="Find the materials, phases, surfaces, interfaces, pores and defects in an atomic structure.",
    )
    parser.add_argument("--version", action="version", version=f"cloud-comp {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if words[:1] == [name]:
            module = import_module(f"cloud_comp.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words or ["--help"])
    if hasattr(sys.stdout, "reconfigure"):  # a terminal that cannot show Å still gets the rest
        sys.stdout.reconfigure(errors="replace")
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _failed(str(error), BAD_INPUT)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # as in `cloud-comp analyze --json FILE | head`
        _discard_output()
        return _PIPE_CLOSED
    except Exception as error:
        return _unexpected(error)
    return status


def _unexpected(error: Exception) -> int:
    """Report an error and return the exit status. Only a fault of the program itself gets a traceback."""
    if failure_of(error) == OUT_OF_MEMORY:
        return _failed(OUT_OF_MEMORY.reason, INTERNAL_ERROR)
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        _discard_output()
        return _failed(f"The output cannot be written: {str(error.strerror).lower()}.", BAD_INPUT)
    traceback.print_exception(error)
    return INTERNAL_ERROR


def _failed(message: str, status: int) -> int:
    print(f"cloud-comp: {printable(message)}", file=sys.stderr)
    return status


def _discard_output() -> None:
    """Point standard output at nothing, or Python would try to write what is left once more as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
