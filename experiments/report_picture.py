"""Redraw the guide's report from a simulated shift, with Chromium: python -m experiments.report_picture"""

import io
import shutil
import sys
import tempfile
from dataclasses import replace

from experiments.common import ROOT
from trunkml.risk.settings import RiskSettings
from trunkml.simulation.trials import simulate_trial
from trunkml.workflows.scoring.score import score

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
WIDTH = 1000


def draw() -> None:
    from PIL import Image
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or sys.exit("This needs Chromium on PATH.")
    shift = simulate_trial("shift", 2)
    recording = replace(shift.recording, name="simulated shift")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        result = score(recording, tasks=shift.tasks, risk=RiskSettings(exclude=["break"]), output=folder)
        browser = driver.chromium.launch(executable_path=program, args=QUIET)
        page = browser.new_page(viewport={"width": WIDTH, "height": 800}, offline=True)
        page.goto(result.report.as_uri())
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": page.locator("nav").bounding_box()["y"]}
        picture = Image.open(io.BytesIO(page.screenshot(full_page=True, clip=clip)))
    picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, 3, dither=Image.Dither.NONE).save(
        ROOT / "docs" / "guide" / "report.png", optimize=True
    )


if __name__ == "__main__":
    draw()
