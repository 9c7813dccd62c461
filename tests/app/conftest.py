"""One server and one browser for all the page's tests. Every page is watched for errors and outside requests."""

import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.app.browser import PATIENCE, SOFTWARE_WEBGL, find_chromium, serving

WINDOW = {"width": 1024, "height": 768}

expect.set_options(timeout=PATIENCE * 1000 / 3)


@pytest.fixture(scope="session")
def server():
    with serving("--jobs", "1") as address_and_process:
        yield address_and_process


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        chromium = find_chromium(playwright)
        if chromium is None:
            advice = "No Chromium found: run `playwright install chromium`, or set CLOUD_COMP_CHROMIUM."
            (pytest.fail if os.environ.get("CI") else pytest.skip)(advice)
        with playwright.chromium.launch(executable_path=chromium, args=SOFTWARE_WEBGL) as launched:
            yield launched


@pytest.fixture(scope="package")
def faults():
    return []


@pytest.fixture(scope="package")
def visit(browser, server, faults):
    """Opens the page as a new visitor."""
    address = server[0]

    def note_request(request):
        if not request.url.startswith((address, "data:", "blob:")):
            faults.append(f"request to {request.url}")

    def opened():
        page = browser.new_page(viewport=WINDOW)
        page.set_default_timeout(PATIENCE * 1000 / 3)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", note_request)
        page.goto(address)
        page.wait_for_selector("#shell[data-restored]")
        return page

    return opened


@pytest.fixture(scope="package")
def shared_page(visit):
    return visit()


@pytest.fixture
def page(shared_page, faults):
    """Loading the page takes seconds, so each test finds it as the last one left it, and opens its own file."""
    faults.clear()
    shared_page.evaluate("location.hash = '#analyse'")
    yield shared_page
    assert faults == []
