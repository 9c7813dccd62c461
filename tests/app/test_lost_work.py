"""Reloads, lost connections and other visitors, during each kind of job."""

import json
import re
from contextlib import contextmanager

import pytest
from ase.build import bulk
from playwright.sync_api import expect

from tests.app.browser import download, downloaded, drawn_anew, enter, eventually, show, upload, xyz
from tests.structures import cubic

LONG_RUN = xyz(cubic("Ni", "fcc", 3.52, 2)) * 5000


@contextmanager
def unanswered(page, kind):
    """The server gets the questions about a kind of job, and its answers are lost. Gives the jobs' addresses."""
    pattern, addresses = f"**/_jobs/{kind}/*", []

    def lose_answer(route):
        if route.request.method != "PUT":
            return route.continue_()
        route.fetch()
        addresses.append(route.request.url.partition("?")[0])
        route.abort()

    page.route(pattern, lose_answer)
    yield addresses
    page.unroute_all(behavior="wait")


@contextmanager
def offline(page):
    page.context.set_offline(True)
    try:
        yield
        expect(page.locator("#connection")).to_contain_text("keeps trying")
    finally:
        page.context.set_offline(False)
    expect(page.locator("#connection")).to_be_empty()


@pytest.fixture
def page(page, faults):
    """The browser logs each request that fails, and here some are meant to."""
    yield page
    faults[:] = [fault for fault in faults if not re.search("net::ERR_|410", fault)]


def frames_done(page):
    match = re.fullmatch(r"([\d,]+) of 5,000 frames", page.text_content("#timeline-count"))
    return int(match[1].replace(",", "")) if match and page.is_visible("#timeline-count") else 0


def start_long_run(page, name):
    upload(page, name, LONG_RUN)
    expect(page.locator("#file-name")).to_have_text(name)
    eventually(lambda: frames_done(page), page)


def test_an_analysis_and_all_on_screen_outlast_a_reload_and_a_lost_connection(page):
    show(page, bulk("NaCl", "rocksalt", 5.64), "earlier.xyz")
    page.click('.label-chip[data-chip="element:Cl"]')
    page.select_option("#colour-by", "role")
    page.click("#parameters summary")
    page.fill('input[name="classify_radius"]', "2,5")
    with unanswered(page, "analysis") as addresses:
        upload(page, "later.xyz", xyz(bulk("Al")))
        eventually(lambda: addresses, page)
        page.reload()
        expect(page.locator("#cancel")).to_be_visible()
        drawn_anew(page, "earlier.xyz")
        expect(page.locator("#selection-count")).to_have_text("1 atom selected")
        expect(page.locator("#colour-by")).to_have_value("role")
        expect(page.locator("#unapplied")).to_be_visible()
    drawn_anew(page, "later.xyz")
    assert len(set(addresses)) == 1
    expect(page.locator("#selection-count")).to_have_text("0 atoms selected")
    expect(page.locator("#unapplied")).to_be_hidden()

    page.click("#parameters summary")
    page.fill('input[name="sigma"]', "1.3")
    with offline(page):
        page.click("#run-again")
        page.click("#cancel")
        expect(page.locator("#notice")).to_contain_text("cancelled")
        page.click("#unapplied")
    expect(page.locator("#whole-model")).to_contain_text(re.compile("sigma = 1.3 Å.*classify_radius = 2.5 Å"))
    page.click("#parameters summary")
    page.click("#reset-parameters")
    page.keyboard.press("Escape")

    with offline(page):
        upload(page, "sent late.xyz", xyz(bulk("Cu")))
    drawn_anew(page, "sent late.xyz")


def test_a_trajectory_goes_on_through_a_reload_a_lost_connection_and_a_bad_file(page):
    def goes_on():
        before = eventually(lambda: frames_done(page), page)
        eventually(lambda: frames_done(page) > before, page)

    start_long_run(page, "long.xyz")
    before = frames_done(page)
    page.reload()
    assert eventually(lambda: frames_done(page), page) >= before
    expect(page.locator("#timeline-scrub")).to_be_visible()
    with offline(page):
        pass
    goes_on()
    upload(page, "junk.xyz", b"no structure")
    expect(page.locator("#notice")).to_contain_text("Could not analyse junk.xyz.")
    goes_on()

    with offline(page):
        page.click("#timeline-cancel")
        expect(page.locator("#timeline-notes")).to_contain_text("The timeline is incomplete. It was cancelled.")
    expect(page.locator("#timeline-running")).to_be_hidden()
    page.click("#timeline-next")
    expect(page.locator("#frame")).to_have_value("1")
    eventually(lambda: page.request.get(page.evaluate("document.getElementById('download-story-json').href")).ok, page)
    saved = download(page, "#download-story-json")
    assert json.loads(saved)["complete"] is False and before < len(json.loads(saved)["frames"]) < 5000
    upload(page, "part.json", saved)
    expect(page.locator("#file-name")).to_have_text("part.json")
    expect(page.locator("#timeline-notes")).to_have_text(re.compile(r"The timeline is incomplete\.\s+[\d,]+ frames"))


def test_a_second_visitor_is_not_held_up_by_two_abandoned_runs(page, visit, server):
    with visit() as first:
        start_long_run(first, "first.xyz")
        upload(page, "behind.xyz", LONG_RUN)
        expect(page.locator("#timeline-count")).to_contain_text("waiting behind 1 other job")
        page.click("#timeline-cancel")
        job = first.evaluate("cloudComp.kept('jobs').trajectory")
    runs = [f"{server[0]}_jobs/trajectory/{token}" for token in (job["token"], job["token"][::-1])]
    page.request.put(runs[1], data=job["request"])  # as another tab that was closed at once
    show(page, bulk("Au"), "small.xyz")
    ended = [page.request.delete(address).json() for address in runs]
    assert all(each["outcome"]["cancelled"] for each in ended)  # so neither had finished
    assert ended[0]["progress"]["story"]


def test_a_build_outlasts_a_reload_and_a_download_waits_for_the_forms_structure(page, tmp_path):
    page.click("#go-build")
    headline = page.locator("#builder-headline")
    page.locator(".builder-presets button", has_text="MgO(100) on Fe(100)").dispatch_event("click")
    expect(headline).to_contain_text("17 atoms")
    page.locator("#builder-choice label").nth(1).click()
    expect(headline).to_contain_text("85 atoms")
    enter(page, "vacuum", 12)
    height = downloaded(page, "extxyz", tmp_path).cell[2, 2] - 12

    with unanswered(page, "build") as addresses:
        enter(page, "vacuum", 20)
        eventually(lambda: addresses, page)
        page.reload()
        expect(page.locator("#builder-cancel")).to_be_visible()
    expect(headline).to_contain_text("85 atoms")
    expect(headline).to_contain_text(f"{height + 20:.2f} Å")
    assert len(set(addresses)) == 1
    page.reload()
    expect(headline).to_contain_text(f"{height + 20:.2f} Å")
    expect(page.locator("#builder-top-miller")).to_have_value("100")

    with page.expect_download() as started, offline(page):
        enter(page, "vacuum", 30)
        page.click("#builder-download-extxyz")
    assert f"{height + 30:.2f}"[:-1].encode() in started.value.path().read_bytes().splitlines()[1]

    with offline(page):
        enter(page, "vacuum", 14)
        page.click("#builder-cancel")
        expect(page.locator("#builder-notices")).to_contain_text("Change a setting to start again.")
    enter(page, "vacuum", 12)
    expect(headline).to_contain_text(f"{height + 12:.2f} Å")
    expect(headline).to_be_visible()
