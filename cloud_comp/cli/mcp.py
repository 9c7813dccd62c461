"""cloud-comp mcp: tools for a language model, over standard input and output."""

import argparse
from importlib.util import find_spec

from cloud_comp.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "An MCP client starts this command. It opens no port, and writes no file."


def run(arguments: argparse.Namespace) -> int:
    if find_spec("mcp") is None:
        raise InputError("This command needs the MCP SDK: install cloud-comp with its extra, as cloud-comp[mcp].")
    from cloud_comp.mcp.server import ToolServer

    ToolServer().run("stdio")
    return 0
