"""The tools, through the SDK's own client."""

import asyncio
import json
import os
import select
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from queue import SimpleQueue

import ase.io
import numpy as np
import pytest
from anyio.from_thread import start_blocking_portal
from ase.build import bulk
from mcp import Client, StdioServerParameters

from cloud_comp.cli import main
from cloud_comp.mcp.server import MAX_TRAJECTORY_CALLS, ToolServer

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


@pytest.fixture(scope="module")
def session():
    """One client for all tests, so that the server's workers start once, and the thread in which it runs."""
    with start_blocking_portal() as portal, portal.wrap_async_context_manager(Client(ToolServer())) as client:
        yield portal, client


@pytest.fixture
def call(session):
    portal, client = session
    return lambda tool, **arguments: portal.call(partial(client.call_tool, tool, arguments, read_timeout_seconds=600))


def test_the_command_speaks_over_stdio_and_names_a_fault():
    async def ask():
        async with Client(StdioServerParameters(command=sys.executable, args=["-m", "cloud_comp", "mcp"])) as client:
            return (await client.list_tools()).tools, await client.call_tool("check", {"path": "x", "expect": "Qq"})

    tools, answer = run(ask())
    assert [tool.name for tool in tools] == ["analyse", "check", "measure", "track"]
    assert all(tool.output_schema and tool.annotations.read_only_hint for tool in tools)
    assert answer.is_error and "Qq" in answer.content[0].text


def test_analyse_answers_in_few_words(call, path):
    answer = call("analyse", path=path).structured_content
    (copper,) = answer["materials"]
    assert (copper["formula"], copper["phase"], copper["point_defects"]) == ("Cu", "A1_Cu_fcc", {"vacancy": 1})
    assert len(json.dumps(answer)) < 1000


def test_a_failed_check_says_what_differs_and_where(call, path):
    assert call("check", path=path, expect="Cu:fcc").structured_content["passed"]
    answer = call("check", path=path, expect="Cu:bcc", defects="forbidden").structured_content
    phase, defects = answer["differences"]
    assert not answer["passed"] and (phase["expected"], phase["found"]) == ("bcc", "A1_Cu_fcc")
    assert phase["where"][0]["what"].startswith("Cu")
    apart = (defects["where"][0]["position"] - PERFECT.positions[MISSING]) / PERFECT.cell.lengths()
    np.testing.assert_allclose(apart, apart.round(), atol=0.01)


def test_a_physical_check_needs_no_expectation_and_points_at_atoms(call, path, tmp_path):
    assert call("check", path=path, physical=True).structured_content["passed"]
    ase.io.write(squeezed := tmp_path / "squeezed.xyz", bulk("Si", a=4.7, cubic=True))
    answer = call("check", path=str(squeezed), physical=True).structured_content
    assert not answer["passed"] and not answer["differences"]
    assert [(each["kind"], each["atoms"]) for each in answer["problems"]] == [("bond_length", list(range(8)))]


def test_measure_gives_figures_without_curves(call, path):
    answer = call("measure", path=path, reference={"Cu": 3.61 / 1.01}).structured_content
    (copper,) = answer["materials"]
    assert copper["bonds"]["Cu-Cu"] == {"mean": pytest.approx(3.61 / 2**0.5, abs=1e-3), "std": 0, "count": 6 * 256 - 12}
    np.testing.assert_allclose(copper["strain"], 0.01 * np.eye(3), atol=1e-4)
    assert len(json.dumps(answer)) < 1000


def test_track_tells_what_happened_and_when(call, tmp_path):
    fcc, bcc = bulk("Fe", "fcc", 3.6, cubic=True).repeat(3), bulk("Fe", "fcc", 3.6, cubic=True).repeat(3)
    bcc.set_cell(np.array([2**0.5, 2**0.5, 1]) * 2.87 * 3, scale_atoms=True)  # Bain's path
    ase.io.write(tmp_path / "run.xyz", [fcc] * 4 + [bcc] * 4)
    answer = call("track", path=str(tmp_path / "run.xyz"), every=2).structured_content
    assert [(event["kind"], event["frame"]) for event in answer["events"]] == [("transforms", 4)]
    assert answer["n_frames"] == 4 and "fcc Fe" in answer["first"] and "bcc Fe" in answer["last"]
    assert "fcc Fe turns into bcc Fe" in answer["sentence"]


def test_both_tools_run_under_corrections(call, path):
    isolated = {"pbc": [False] * 3}
    assert call("analyse", path=path, corrections=isolated).structured_content["materials"][0]["thickness"] > 10
    verdicts = [call("check", path=path, expect="Cu:particle", corrections=each) for each in (None, isolated)]
    assert [verdict.structured_content["passed"] for verdict in verdicts] == [False, True]
    refused = call("analyse", path=path, corrections={"host": [255]})
    assert refused.is_error and "names atom 255" in refused.content[0].text


def test_a_missing_file_is_named(call):
    answer = call("analyse", path="no/such.cif")
    assert answer.is_error and "There is no file 'no/such.cif'." in answer.content[0].text


def test_a_misspelt_argument_is_refused(call, path):
    answer = call("check", path=path, expect="Cu", defect="forbidden")
    assert answer.is_error and "has no argument 'defect': choose from path, expect," in answer.content[0].text


def test_long_calls_hold_up_no_short_one_and_stop_when_cancelled(session, call, path, tmp_path):
    """A call that reads a pipe lasts for as long as we hold the pipe open, and the pipe tells when it has stopped."""
    portal, client = session
    long_calls, pipes, notes = [], [], SimpleQueue()

    async def note(progress, total, message):
        notes.put(message)

    with ExitStack() as stack:
        for number, tool in enumerate(["analyse", *["track"] * MAX_TRAJECTORY_CALLS]):
            os.mkfifo(pipe := tmp_path / f"pipe{number}")
            long_calls.append(portal.start_task_soon(client.call_tool, tool, {"path": str(pipe)}))
            pipes.append(stack.enter_context(pipe.open("wb")))  # returns once the call reads it
        queued = portal.start_task_soon(partial(client.call_tool, "track", {"path": path}, progress_callback=note))
        assert notes.get(timeout=600) == "Waiting for an earlier call to end."
        assert call("analyse", path=path).structured_content["n_atoms"] == len(PERFECT) - 1
        for long_call, pipe in zip(long_calls, pipes, strict=True):
            assert long_call.cancel()
            watch = select.poll()
            watch.register(pipe, select.POLLERR)
            assert watch.poll(600_000) == [(pipe.fileno(), select.POLLERR)]  # no one reads it any more
    assert queued.result(600).structured_content["n_frames"] == 1


def test_without_the_sdk_the_command_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mcp", None)
    assert main(["mcp"]) == 2
    assert "cloud-comp[mcp]" in capsys.readouterr().err
