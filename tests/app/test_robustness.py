"""The server under bad files, dying jobs and several visitors."""

import json
import re
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import urlopen

import psutil
import pytest
from playwright.sync_api import expect

from cloud_comp.app.jobs.uploads import MAX_UPLOAD, TOO_LARGE
from cloud_comp.app.listener import IDLE_SECONDS
from tests.app.browser import serving, upload, xyz
from tests.structures import cubic, jittered

COPPER, SILICON = xyz(cubic("Cu", "fcc", 3.61, 3)), xyz(cubic("Si", "diamond", 5.43, 2))


def workers(process):
    return [child for child in psutil.Process(process.pid).children() if "spawn_main" in " ".join(child.cmdline())]


def test_two_browsers_keep_their_own_results_until_they_expire(page, visit, faults):
    with visit() as other:
        expect(other.locator("#welcome .example").last).to_be_in_viewport(ratio=1)
        upload(page, "same.xyz", COPPER)
        upload(other, "same.xyz", SILICON)
        for each, element in ((page, "Cu"), (other, "Si")):
            expect(each.locator("#file-name")).to_have_text("same.xyz")
            expect(each.locator("#sentence")).to_contain_text(element)
        page.locator(".label-chip").first.click()
        expect(page.locator("#selection-count")).to_contain_text("108 atoms")
        expect(other.locator("#selection-count")).to_have_text("0 atoms selected")

        other.evaluate("dash_clientside.set_props('result', {data: 'expired'})")
        for place in ("#notice", "#main-note"):
            expect(other.locator(place)).to_contain_text("open it again")
        assert "410" in faults.pop()
        other.evaluate("cloudComp.analysis.present({...cloudComp.get('outcome', 'data'), result: 'expired'})")
        other.reload()
        expect(other.locator("#notice")).to_contain_text("open it again")
        expect(other.locator("#welcome")).to_be_visible()


def test_a_bad_cancelled_or_crashed_job_gives_a_message_and_the_next_upload_works(page, server):
    upload(page, "<b>cut.xyz", COPPER[:500])
    expect(page.locator("#notice")).to_contain_text("Could not analyse <b>cut.xyz.")

    slow = xyz(jittered(cubic("Cu", "fcc", 3.61, 22), 0.05))
    endings = {
        "cancelled": lambda: page.click("#cancel"),
        "stopped unexpectedly": lambda: [worker.kill() for worker in workers(server[1])],
    }
    for message, end in endings.items():
        upload(page, "slow.xyz", slow)
        expect(page.locator("#progress")).to_be_visible()
        expect(page.locator("#progress-stage")).to_have_text(re.compile("^(?!Starting|The server is busy)."))
        end()
        expect(page.locator("#notice")).to_contain_text(message)
        expect(page.locator("#progress")).to_be_hidden()

    upload(page, "good.xyz", COPPER)
    expect(page.locator("#file-name")).to_have_text("good.xyz")
    expect(page.locator("#notice")).to_be_empty()


def test_the_server_is_waitress_on_loopback_with_a_health_route(server):
    address = server[0]
    assert address.startswith("http://127.0.0.1:")
    with urlopen(f"{address}health") as response:
        assert response.headers["Server"] == "waitress"
        assert json.load(response)["status"] == "ok"
    with pytest.raises(HTTPError, match="410"):
        urlopen(f"{address}_download/expired/json")


def test_stopping_the_server_leaves_no_cache_and_no_worker(tmp_path):
    with serving("--jobs", "1", TMPDIR=str(tmp_path)) as (_, process):
        [cache], [worker] = tmp_path.glob("cloud-comp-*"), workers(process)
        assert cache.stat().st_mode & 0o077 == 0
    assert not cache.exists() and not worker.is_running()


def test_a_port_in_use_gets_one_sentence():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "-m", "cloud_comp", "serve", "--port", str(taken.getsockname()[1])]
        finished = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert finished.returncode == 2
    assert finished.stderr.startswith("cloud-comp: Cannot listen") and finished.stderr.count("\n") == 1


def test_health_answers_beside_many_idle_connections(server):
    with ExitStack() as idle:
        for _ in range(120):
            idle.enter_context(socket.create_connection(("127.0.0.1", urlsplit(server[0]).port)))
        with urlopen(f"{server[0]}health", timeout=IDLE_SECONDS - 1) as response:
            assert json.load(response)["status"] == "ok"


def test_a_request_that_is_too_large_is_told_the_limit(server):
    with closing(HTTPConnection(urlsplit(server[0]).netloc, timeout=60)) as connection:
        connection.request("PUT", "/_upload", headers={"Content-Length": str(MAX_UPLOAD + 1)})
        response = connection.getresponse()
        assert response.status == 413 and TOO_LARGE in response.read().decode()


def test_a_file_is_sent_as_it_is_unless_it_is_too_large(page, tmp_path):
    with (tmp_path / "huge.xyz").open("wb") as file:
        file.truncate(MAX_UPLOAD + 1)
    page.set_input_files("#upload input", tmp_path / "huge.xyz")
    expect(page.locator("#notice")).to_contain_text(f"Could not open huge.xyz. {TOO_LARGE}")
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request.post_data))
    with page.expect_request("**/_upload?name=small.xyz"):
        upload(page, "small.xyz", COPPER)
    expect(page.locator("#file-name")).to_have_text("small.xyz")
    assert posts
    assert not any("base64" in post for post in posts)
    expect(page.locator("#uploading-stage")).to_contain_text("MiB")
