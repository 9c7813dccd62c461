"""A real server and a real browser, for the page's tests and its benchmark."""

import io
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import ase.io
import numpy as np
import skimage.io

SOFTWARE_WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
PATIENCE = 180  # seconds; a first start compiles the kernels


def find_chromium(playwright):
    """CLOUD_COMP_CHROMIUM, a Chromium or Chrome on PATH, or the one that `playwright install` fetched."""
    names = (os.environ.get("CLOUD_COMP_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    found = (shutil.which(name) for name in (*names, playwright.chromium.executable_path) if name)
    return next(filter(None, found), None)


@contextmanager
def serving(*options, **environment):
    """`cloud-comp serve` on a free port. Gives the page's address and the server's process."""
    command = [sys.executable, "-m", "cloud_comp", "serve", "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as server:
        try:
            addresses = (re.search(r"http://\S+", line) for line in server.stdout)
            yield next(filter(None, addresses))[0], server
        finally:
            server.terminate()


def xyz(atoms):
    text = io.StringIO()
    ase.io.write(text, atoms, format="extxyz")
    return text.getvalue().encode()


def upload(page, name, data):
    page.set_input_files("#upload input", {"name": name, "mimeType": "text/plain", "buffer": data})


def give(page, side, name, data):
    page.set_input_files(f"#builder-{side}-upload input", {"name": name, "mimeType": "text/plain", "buffer": data})


def enter(page, name, value):
    page.fill(f"#builder-{name}", str(value))
    page.press(f"#builder-{name}", "Enter")


def downloaded(page, format, folder):
    with page.expect_download() as started:
        page.click(f"#builder-download-{format}")
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return ase.io.read(path)


def eventually(condition, page):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE / 3
    while not (value := condition()):
        assert time.monotonic() < deadline, "the page never reached the expected state"
        page.wait_for_timeout(100)
    return value


def show(page, atoms, name):
    upload(page, name, xyz(atoms))
    drawn_anew(page, name)


def drawn_anew(page, name):
    """Waits until the viewer holds the result of that name."""
    state = """name => document.getElementById("file-name").textContent === name
        && cloudComp.viewer("main").token === dash_component_api.getLayout("result").props.data
        && document.getElementById("main-viewer").ariaBusy === "false"
    """
    page.wait_for_function(state, arg=name)


def drawn(page, viewer="main"):
    """The colour of each position that either renderer is given; "grey" if it is unselected, and "" if hidden."""
    script = """name => {
        const {radius = [], shade, colours} = cloudComp.viewer(name).drawing ?? {};
        const colourOf = (at) => (shade[at] === cloudComp.FADED ? "grey" : colours[shade[at]]);
        return [...radius].map((size, at) => (size ? colourOf(at) : ""));
    }"""
    return np.array(page.evaluate(script, viewer), str)


def bright(page, viewer="main"):
    return ~np.isin(drawn(page, viewer), ("", "grey"))


def camera(page):
    return page.evaluate("(({back, target, zoom}) => [...back, ...target, zoom])(cloudComp.viewer('main').camera)")


def primitives(page, kind):
    """What Crystal Toolkit's scene has been given to draw, of one kind."""
    script = """kind => !document.getElementById("main-scene") ? 0
        : dash_component_api.getLayout("main-scene").props.data.contents.filter(item => item.type === kind).length"""
    return page.evaluate(script, kind)


def download(page, selector):
    if not page.locator(selector).is_visible():
        page.click("#export summary")
    with page.expect_download() as started:
        page.click(selector)
    return started.value.path().read_bytes()


def pixels(page, viewer="main"):
    """The screen's RGB pixels where the scene is, without the legend and buttons that lie over it."""
    box = page.locator(f"#{viewer}-viewer").bounding_box()
    hidden = ".viewer > :not(.viewer-mount, canvas) { visibility: hidden }"
    return skimage.io.imread(io.BytesIO(page.screenshot(clip=box, style=hidden)))[..., :3].astype(int)


def share(image, colour):
    """The share of pixels that have a colour's hue, however they are lit."""
    wanted = np.array([int(colour[start : start + 2], 16) for start in (1, 3, 5)], dtype=float)
    wanted -= wanted.mean()
    tint = image - image.mean(axis=2, keepdims=True)
    strength = np.linalg.norm(tint, axis=2)
    return float(((strength > 25) & (tint @ wanted > 0.98 * strength * np.linalg.norm(wanted))).mean())
