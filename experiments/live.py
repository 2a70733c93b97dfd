"""The accuracy of live angles, on real recordings and in simulation: python -m experiments.live

`python -m experiments.live picture` draws the guide's picture of the page, and needs Chromium.
"""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.common import ROOT, publish, real_data
from trunkml.io.read import read_recording, read_reference
from trunkml.io.study import read_study
from trunkml.live.angles import LiveAngles
from trunkml.live.blocks import between
from trunkml.recording import RELATIVE_ANGLES, Recording, Sensor
from trunkml.settings import POSTURES, AngleSettings
from trunkml.simulation.settings import SensorSettings
from trunkml.simulation.trials import simulate_trial
from trunkml.workflows.angles import angles

PAGE = "docs/evidence/live.md"
JOINT = list(RELATIVE_ANGLES)
# People whom the method was not developed on.
PEOPLE = (100, 101, 102)
RATE_HZ = 25


def live(recording: Recording, model: str | None = None, **settings: object) -> pd.DataFrame:
    return LiveAngles(angles=AngleSettings(**settings), model=model).feed(recording)


def rms(errors: pd.DataFrame) -> pd.Series:
    return (errors[JOINT] ** 2).mean() ** 0.5


def triple(values: pd.Series, decimals: int = 2) -> str:
    return " / ".join(f"{value:.{decimals}f}" for value in values)


def wheelchair() -> None:
    errors, right = {}, []
    for trial in read_study(real_data() / "wheelchair").trials:
        recording, reference = read_recording(trial.recording), read_reference(trial.reference)
        given = AngleSettings(neutral_s=trial.neutral_s)
        shown = live(recording, "default", neutral_s=trial.neutral_s)
        tables = {
            "live": shown,
            "live, `--orientation raw`": live(recording, neutral_s=trial.neutral_s, orientation="raw"),
            "offline, `--no-refine`": angles(recording, angles=replace(given, refine=False)).table,
            "offline": angles(recording, angles=given).table,
        }
        for name, table in tables.items():
            error = (table[JOINT] - reference[JOINT]).assign(subject=trial.subject)
            errors.setdefault(name, []).append(error[shown.flexion_deg.notna()])
        known = reference[JOINT].notna().all(axis=1) & shown.model_flexion.notna()
        truth = reference[JOINT].abs().assign(flexion_deg=reference.flexion_deg)[known].to_numpy() > 10
        columns = [*POSTURES, *(f"model_{name}" for name in POSTURES)]
        right.append(shown.loc[known, columns] == np.tile(truth, 2))
    rows = [
        (name, triple(rms(own)), triple(own.groupby("subject").apply(rms, include_groups=False).max()))
        for name, own in ((name, pd.concat(own)) for name, own in errors.items())
    ]
    publish(PAGE, "wheelchair", pd.DataFrame(rows, columns=["method", "pooled", "worst subject per angle"]))
    shares = (100 * pd.concat(right).mean()).to_numpy().reshape(2, 3)
    table = pd.DataFrame(shares, ["angle thresholds", "the default model"], POSTURES)
    publish(PAGE, "postures", table.reset_index(names="right (%)"))


def without_options() -> None:
    rows, study = [], read_study(real_data() / "range_of_motion")
    recordings = [read_recording(trial.recording) for trial in study.trials if trial.extra["clean"] == "True"]
    apart = [live(own)[JOINT] - angles(own).table[JOINT] for own in recordings]
    found = f"{sum(own.flexion_deg.notna().any() for own in apart)} of {len(apart)}"
    rows.append(("range of motion, against the offline angles", found, triple(rms(pd.concat(apart)), 1)))
    walks = [read_recording(trial.recording) for trial in read_study(real_data() / "treadmill").trials]
    for name, settings in {
        "device quaternions": {},
        "raw signals": {"orientation": "raw"},
        "raw signals, `--no-correct-drift`": {"orientation": "raw", "correct_drift": False},
    }.items():
        squares = pd.Series(
            [
                (live(own, **settings).rotation_deg.rolling(round(8 * own.rate_hz)).mean() ** 2).mean()
                for own in walks
            ]
        )
        rows.append(
            (f"treadmill twist, {name}", f"{squares.count()} of {len(walks)}", f"{squares.mean() ** 0.5:.1f}")
        )
    publish(PAGE, "no-options", pd.DataFrame(rows, columns=["data", "trials with a neutral pose", "RMS"]))


def simulated_hours() -> None:
    results: dict[str, list[pd.Series]] = {}
    for person in PEOPLE:
        faults = SensorSettings(drift_deg_min=2)
        trial = simulate_trial(
            "shift", person, duration_s=3600, rate_hz=RATE_HZ, sensors=faults, one_sided=person % 2 == 1
        )
        whole = trial.recording
        bare = replace(whole, sensors={site: Sensor(own.quaternion) for site, own in whole.sensors.items()})
        for name, table in {
            "device quaternions and accelerometers": live(whole),
            "device quaternions alone": live(bare),
            "raw signals": live(whole, orientation="raw"),
            "`--no-correct-drift`, the first 10 minutes": live(between(bare, 0, 600), correct_drift=False),
        }.items():
            results.setdefault(name, []).append(rms(table[JOINT] - trial.truth[JOINT]))
    tables = {name: pd.DataFrame(own) for name, own in results.items()}
    rows = [(name, triple(rms(own), 1), triple(own.max(), 1)) for name, own in tables.items()]
    publish(PAGE, "hour", pd.DataFrame(rows, columns=["input", "pooled", "worst hour per angle"]))


def picture() -> None:
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 640})
        words = [sys.executable, "-m", "trunkml", "live", "--simulate", "--no-browser", "-o", folder]
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as session:
            try:
                page.goto(session.stdout.readline().strip())
                page.fill("#text", "lifting")
                page.keyboard.press("Enter")
                page.wait_for_function("() => document.body.dataset.timeS > 19", timeout=60_000)
                page.screenshot(path=ROOT / "docs" / "guide" / "live.png")
            finally:
                session.terminate()
                session.communicate()


def main() -> None:
    wheelchair()
    without_options()
    simulated_hours()


if __name__ == "__main__":
    picture() if sys.argv[1:] == ["picture"] else main()
