"""Redraw the guide's picture of the app from its demo, with Chromium: python -m experiments.app_picture"""

import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from experiments.common import ROOT
from experiments.report_picture import QUIET
from trunkml.app.routes import serving_app

SIZE = {"width": 1360, "height": 920}


@contextmanager
def app_in_browser(folder: Path) -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or sys.exit("This needs Chromium on PATH.")
    with serving_app(folder) as address, sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=program, args=QUIET).new_page(viewport=SIZE)
        page.set_default_timeout(120_000)
        page.goto(address)
        yield page


def draw() -> None:
    from PIL import Image

    with tempfile.TemporaryDirectory() as folder, app_in_browser(Path(folder)) as page:
        page.get_by_role("button", name="Try the demo").click()
        page.locator(".placing").wait_for()
        page.get_by_role("link", name="Mark").click()
        # The playhead goes to the top of the highest peak.
        peak = page.locator(".mean").first.evaluate(
            """(path) => path.getAttribute("d").slice(1).split("L")
                .map((point) => point.split(",").map(Number))
                .reduce((best, point) => (point[1] < best[1] ? point : best))"""
        )
        page.locator("#chart").click(position={"x": peak[0], "y": peak[1]})
        page.wait_for_timeout(500)
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    few_colours = picture.quantize(256, Image.Quantize.MAXCOVERAGE, 3, dither=Image.Dither.NONE)
    few_colours.save(ROOT / "docs" / "guide" / "app.png", optimize=True)


if __name__ == "__main__":
    draw()
