"""The tools, through the SDK's own client."""

import asyncio
import json
import sys
from concurrent.futures import ThreadPoolExecutor

import ase.io
import numpy as np
import pytest
from ase.build import bulk
from mcp import Client, StdioServerParameters

from cloud_comp.cli import main
from cloud_comp.mcp.tools import make_server

PERFECT = bulk("Cu", cubic=True).repeat(4)
MISSING = 100


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Copper with one vacancy."""
    path = tmp_path_factory.mktemp("mcp") / "copper.xyz"
    ase.io.write(path, PERFECT[np.arange(len(PERFECT)) != MISSING])
    return str(path)


def run(work):
    """In a thread of its own, as Playwright keeps an event loop running in this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, work).result()


def call(tool, **arguments):
    async def ask():
        async with Client(make_server()) as client:
            return await client.call_tool(tool, arguments)

    return run(ask())


def test_the_command_speaks_over_stdio_and_names_a_fault():
    async def ask():
        async with Client(StdioServerParameters(command=sys.executable, args=["-m", "cloud_comp", "mcp"])) as client:
            return (await client.list_tools()).tools, await client.call_tool("check", {"path": "x", "expect": "Qq"})

    tools, answer = run(ask())
    assert [tool.name for tool in tools] == ["analyse", "check", "track"]
    assert all(tool.output_schema and tool.annotations.read_only_hint for tool in tools)
    assert answer.is_error and "Qq" in answer.content[0].text


def test_analyse_answers_in_few_words(path):
    answer = call("analyse", path=path).structured_content
    (copper,) = answer["materials"]
    assert (copper["formula"], copper["phase"], copper["point_defects"]) == ("Cu", "A1_Cu_fcc", {"vacancy": 1})
    assert len(json.dumps(answer)) < 1000


def test_a_failed_check_says_what_differs_and_where(path):
    assert call("check", path=path, expect="Cu:fcc").structured_content["passed"]
    answer = call("check", path=path, expect="Cu:bcc", defects="forbidden").structured_content
    phase, defects = answer["differences"]
    assert not answer["passed"] and (phase["expected"], phase["found"]) == ("bcc", "A1_Cu_fcc")
    assert phase["where"][0]["what"].startswith("Cu")
    apart = (defects["where"][0]["position"] - PERFECT.positions[MISSING]) / PERFECT.cell.lengths()
    np.testing.assert_allclose(apart, apart.round(), atol=0.01)


def test_track_tells_what_happened_and_when(tmp_path):
    fcc, bcc = bulk("Fe", "fcc", 3.6, cubic=True).repeat(3), bulk("Fe", "fcc", 3.6, cubic=True).repeat(3)
    bcc.set_cell(np.array([2**0.5, 2**0.5, 1]) * 2.87 * 3, scale_atoms=True)  # Bain's path
    ase.io.write(tmp_path / "run.xyz", [fcc] * 4 + [bcc] * 4)
    answer = call("track", path=str(tmp_path / "run.xyz"), every=2).structured_content
    assert [(event["kind"], event["frame"]) for event in answer["events"]] == [("transforms", 4)]
    assert answer["n_frames"] == 4 and "fcc Fe" in answer["first"] and "bcc Fe" in answer["last"]
    assert "fcc Fe turns into bcc Fe" in answer["sentence"]


def test_a_missing_file_is_named():
    answer = call("analyse", path="no/such.cif")
    assert answer.is_error and "There is no file 'no/such.cif'." in answer.content[0].text


def test_without_the_sdk_the_command_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mcp", None)
    assert main(["mcp"]) == 2
    assert "cloud-comp[mcp]" in capsys.readouterr().err
