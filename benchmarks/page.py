"""The page's timings at 1,536, 100,000 and a million atoms, in Chromium with software WebGL.

python -m benchmarks.page [--only SIZE ...] [--repeats N] [--folder FOLDER]
"""

import argparse
import statistics
import tempfile
import time
from collections import defaultdict
from multiprocessing import get_context
from pathlib import Path

import ase.io
from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.large_structures import polycrystal
from cloud_comp import analyze_to_json
from cloud_comp.app.analyse.analysis import PREPARING
from tests.app.browser import SOFTWARE_WEBGL, find_chromium, serving
from tests.structures import si_gaas

SIZES = {  # the file, and the chip that is clicked
    "small": ("si-gaas-1536.xyz", "role:interface"),
    "large": ("polycrystal-100k.xyz", "planar_defect:grain_boundary"),
    "million": ("polycrystal-1m-report.json", "planar_defect:grain_boundary"),
}
PATIENCE = 900_000  # ms

# A picture counts once WebGL has finished it: reading a pixel back waits for every queued draw call.
WATCH = """
window.pictureAt = 0;
let pending = false;
for (const name of ["drawElements", "drawArrays"]) {
    const draw = WebGL2RenderingContext.prototype[name];
    WebGL2RenderingContext.prototype[name] = function (...values) {
        draw.apply(this, values);
        if (pending) return;
        pending = true;
        setTimeout(() => {
            this.readPixels(0, 0, 1, 1, this.RGBA, this.UNSIGNED_BYTE, new Uint8Array(4));
            [pending, window.pictureAt] = [false, Date.now()];
        });
    };
}
new MutationObserver(() => {
    if (document.getElementById("progress-stage")?.textContent.startsWith("%s")) window.analysedAt ??= Date.now();
}).observe(document, {subtree: true, childList: true, characterData: true});
"""


def write(size: str, path: Path) -> None:
    """A million atoms take minutes to analyse, so their report is kept and opened instead."""
    if size == "million":
        path.write_text(analyze_to_json(polycrystal(side=232.0, grains=40)))
    else:
        ase.io.write(path, si_gaas() if size == "small" else polycrystal(side=108.0))


def last_picture(page: Page, start: float) -> float:
    """The scene may draw more than once for one change, so this waits until it has been quiet for a second."""
    quiet = "start => window.pictureAt > start && Date.now() - window.pictureAt > 1000"
    page.wait_for_function(quiet, arg=1000 * start, polling=250, timeout=PATIENCE)
    return page.evaluate("window.pictureAt") / 1000


def measure(browser: Browser, address: str, size: str, path: Path, times: dict[str, list[float]]) -> None:
    with browser.new_page(viewport={"width": 1440, "height": 900}) as page:
        page.add_init_script(WATCH % PREPARING)
        page.goto(address)
        page.wait_for_selector("#upload input", state="attached")
        page.wait_for_timeout(2000)  # as a visitor would, finding a file; the page has then finished loading
        start = time.time()
        page.set_input_files("#upload input", path)
        drawn = last_picture(page, start)
        times["upload to first picture"].append(drawn - start)
        if size == "large":
            times["analysis to first picture"].append(drawn - page.evaluate("window.analysedAt") / 1000)
        for _ in range(2):  # on, then off
            start = (
                page.locator(f'[data-chip="{SIZES[size][1]}"]').evaluate("chip => (chip.click(), Date.now())") / 1000
            )
            times["chip to new picture"].append(last_picture(page, start) - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--repeats", type=int, default=5, help="of the small structure; the others get two at most")
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir(), "cloud-comp-page-benchmark"))
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    paths = {size: arguments.folder / SIZES[size][0] for size in arguments.only}
    if missing := [(size, path) for size, path in paths.items() if not path.exists()]:
        with get_context("spawn").Pool(1) as apart:  # so that its memory is free again
            apart.starmap(write, missing)
    with serving("--jobs", "1") as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(playwright), args=SOFTWARE_WEBGL)
        for size, path in paths.items():
            times: dict[str, list[float]] = defaultdict(list)
            for _ in range(arguments.repeats if size == "small" else min(arguments.repeats, 2)):
                measure(browser, address, size, path, times)
            print(path.name)
            for name, found in times.items():
                figures = f"median {statistics.median(found):.2f} s, worst {max(found):.2f} s of {len(found)}"
                print(f"  {name:26} {figures}", flush=True)
        browser.close()


if __name__ == "__main__":
    main()
