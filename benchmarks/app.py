"""The app on a shift, in Chromium: from choosing the file to the moving figure, and zooming after that."""

import argparse
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.processes import report, simulate_shifts
from experiments.app_picture import app_in_browser

SHIFT_HOURS = 8.0
# From a press to the frame after the one that shows its result.
PRESS = """async (text) => {
  const frame = () => new Promise(requestAnimationFrame);
  await frame();
  const start = performance.now();
  [...document.querySelectorAll("button")].find((own) => own.textContent === text).click();
  await frame();
  await new Promise((resolve) => setTimeout(resolve));
  return (performance.now() - start) / 1000;
}"""


def main(hours: float = SHIFT_HOURS) -> None:
    with TemporaryDirectory() as folder:
        [recording] = simulate_shifts(Path(folder), hours)
        with app_in_browser(Path(folder) / "project") as page:
            with page.expect_file_chooser() as chooser:
                page.get_by_role("button", name="Choose files").click()
            start = time.perf_counter()
            chooser.value.set_files(recording)
            page.get_by_role("link", name="Next: check").click()
            page.locator("#chart .signal").first.wait_for()
            opened = time.perf_counter()
            page.get_by_role("button", name="Set at the playhead").click()
            page.get_by_text("which was given").wait_for()
            changed = time.perf_counter()
            zooms_s = [page.evaluate(PRESS, text) for text in (*["Zoom in"] * 7, *["Zoom out"] * 7) * 3]
    rows = [
        ("from choosing the file to the figure and timeline", opened - start, "at most 10"),
        ("moving the neutral pose", changed - opened, ""),
        ("a step of zoom, median", statistics.median(zooms_s), ""),
        ("a step of zoom, slowest", max(zooms_s), "at most 0.1"),
    ]
    report("app", pd.DataFrame(rows, columns=["step", "seconds", "target"]), full_size=hours == SHIFT_HOURS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=SHIFT_HOURS, help="another length is not published")
    main(parser.parse_args().hours)
