"""Activities and verdicts on real recordings of ordinary life: python -m experiments.working_days"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from operator import itemgetter
from unittest.mock import patch

import numpy as np
import pandas as pd

from experiments.activity_network import SAME_AS, train_network, true_names
from experiments.common import publish, real_data
from trunkml.activity.names import ACTIVITIES
from trunkml.io.read import read_recording
from trunkml.io.study import read_study
from trunkml.learning.examples import labels_at
from trunkml.recording import Recording, Trial, changed
from trunkml.settings import AngleSettings
from trunkml.workflows.angles import angles
from trunkml.workflows.scoring.score import Score, score

PAGE = "docs/evidence/working-days.md"
FOLDS = 5
QUIET = ("sitting", "standing", "lying_back", "lying_right", "walking")
LATE_S = (2, 3, 4, 5)
WITHIN_DEG = 8


@cache
def recordings(study: str) -> list[tuple[Trial, Recording]]:
    return [(trial, read_recording(trial.recording)) for trial in read_study(real_data() / study).trials]


def seconds_of(trial: Trial, result: Score) -> pd.DataFrame:
    """The middle of each labelled second: its label, what was found, and whether it is red or left out."""
    time_s = np.arange(result.angles["time_s"].iloc[0] + 0.5, result.angles["time_s"].iloc[-1])
    labels = trial.labels if isinstance(trial.labels, str) else pd.read_csv(trial.labels)
    rows = np.searchsorted(result.angles["time_s"], time_s)
    red = result.bouts.query("zone == 'red'").assign(label="red")
    table = pd.DataFrame(
        {
            "label": labels_at(labels, time_s)["label"],
            "true": true_names(labels, time_s),
            "found": labels_at(result.activities.rename(columns={"activity": "label"}), time_s)["label"],
            "red": labels_at(red, time_s)["label"].notna(),
            "left_out": result.angles["inclination_deg"].isna().to_numpy()[rows],
            "in_gap": result.angles["time_s"].to_numpy()[rows] - time_s > 0.25,
            "subject": trial.subject,
        }
    )
    return table[table["label"].notna() & ~table["in_gap"]]


def harth_left_out() -> Iterator[tuple[str, Trial, Score]]:
    """Each person is scored by a network that was trained without their fold."""
    for fold in range(FOLDS):
        own = recordings("harth")[fold::FOLDS]
        network = train_network(tuple(trial.subject for trial, _ in own))
        with patch("trunkml.activity.classes.shipped_network", return_value=network):
            for trial, recording in own:
                yield "lower back and thigh", trial, score(recording)
                back = replace(recording, sensors={"pelvis": recording.sensors["pelvis"]})
                yield "lower back alone", trial, score(back)


def wander_deg(recording: Recording, settings: AngleSettings) -> float:
    """The RMS of twist, averaged over 8 s. A walker on a treadmill has none."""
    rotation = angles(recording, angles=settings).table["rotation_deg"]
    return float(np.sqrt((rotation.rolling(round(8 * recording.rate_hz)).mean() ** 2).mean()))


def treadmill_drift_deg(settings: AngleSettings) -> float:
    return float(np.sqrt(np.mean([wander_deg(own, settings) ** 2 for _, own in recordings("treadmill")])))


def late_starts(late_s: tuple[float, ...] = (0, *LATE_S)) -> pd.DataFrame:
    """How far the neutral pose that is found lies from the first 0.3 s of the whole trial."""
    rows = []
    for trial, whole in recordings("range_of_motion"):
        if trial.subject == "pp15":  # it never rests, and its pelvis sensor comes loose
            continue
        truth = angles(whole, angles=AngleSettings(neutral_s=(0, 0.3), refine=False)).table.set_index(
            "time_s"
        )
        for late in late_s:
            kept = whole.time_s >= late
            sensors = {site: changed(sensor, itemgetter(kept)) for site, sensor in whole.sensors.items()}
            result = angles(
                replace(whole, time_s=whole.time_s[kept], sensors=sensors), angles=AngleSettings(refine=False)
            )
            flexion, lateral, twist, ahead, aside = (result.table.set_index("time_s") - truth).median()
            tilt_deg = np.hypot(ahead, aside)
            warned = any("neutral" in notice.code for notice in result.warnings)
            rows.append((late > 0, tilt_deg, max(tilt_deg, np.hypot(flexion, lateral), abs(twist)), warned))
    return pd.DataFrame(rows, columns=["late", "tilt_deg", "worst_deg", "warned"])


def _levels(results: list[Score]) -> dict[str, int]:
    counts = Counter(result.summary.level for result in results)
    return {
        "recordings": len(results),
        **{name: counts[name] for name in ("green", "yellow", "red")},
        "no colour": counts["unknown"] + counts["unrated"],
    }


def _publish_activities(seconds: dict[str, pd.DataFrame], others: dict[str, pd.DataFrame]) -> None:
    rows = []
    for sensors, own in seconds.items():
        right = own["true"] == own["found"]
        red = 100 * own.groupby("label")["red"].mean()
        rows.append(
            (
                sensors,
                100 * right.mean(),
                100 * right.groupby(own["subject"]).mean().min(),
                red["walking"],
                red["standing"],
            )
        )
    names = [
        "sensors",
        "seconds right (%)",
        "worst person (%)",
        "walking in red bouts (%)",
        "standing in red bouts (%)",
    ]
    publish(PAGE, "harth", pd.DataFrame(rows, columns=names))
    named = {"harth, " + name: own for name, own in seconds.items()} | others
    every = pd.concat([own.assign(data=name) for name, own in named.items()])
    every["true"] = every["true"].str.replace(r"^(lying|cycling)_.*", r"\1", regex=True).replace(SAME_AS)
    every = every[every["true"].isin(ACTIVITIES)]
    shares = 100 * pd.crosstab([every["data"], every["true"]], every["found"], normalize="index")
    publish(
        PAGE, "confusion", shares.reindex(columns=[n for n in ACTIVITIES if n in shares]).reset_index(), 0
    )


def main() -> None:
    harth = list(harth_left_out())
    kits = dict.fromkeys(sensors for sensors, _, _ in harth)
    seconds = {
        kit: pd.concat([seconds_of(trial, own) for k, trial, own in harth if k == kit]) for kit in kits
    }
    scored = {
        name: [(trial, score(own)) for trial, own in recordings(name)]
        for name in ("dsads", "hapt", "forth", "treadmill")
    }
    others = {
        name: pd.concat([seconds_of(*each) for each in scored[name]]) for name in ("dsads", "hapt", "forth")
    }
    _publish_activities(seconds, others)

    left_out = {"harth": seconds["lower back and thigh"], **others}
    lost = {name: [100 * own["left_out"].mean()] for name, own in left_out.items()}
    publish(PAGE, "left-out", pd.DataFrame({"data": ["labelled time left out (%)"], **lost}))
    groups = {
        "harth, lower back and thigh": [own for sensors, _, own in harth if "thigh" in sensors],
        "treadmill, normal walks": [own for trial, own in scored["treadmill"] if "Baseline" in trial.name],
        "treadmill, with a stiff knee": [
            own for trial, own in scored["treadmill"] if "Baseline" not in trial.name
        ],
        "dsads sitting, standing, lying and walking": [
            own for trial, own in scored["dsads"] if trial.labels in QUIET
        ],
    }
    publish(PAGE, "levels", pd.DataFrame([{"data": name, **_levels(own)} for name, own in groups.items()]))

    biased = [read_recording(path) for path in sorted((real_data() / "biased_gyroscopes").glob("*.csv.gz"))]
    rows = []
    for name, correct in (("corrected", True), ("`--no-correct-drift`", False)):
        device, raw = (AngleSettings(orientation=source, correct_drift=correct) for source in ("auto", "raw"))
        walks = " and ".join(f"{wander_deg(own, device):.1f}" for own in biased)
        rows.append((name, treadmill_drift_deg(device), treadmill_drift_deg(raw), walks))
    publish(
        PAGE,
        "drift",
        pd.DataFrame(
            rows,
            columns=[
                "drift",
                "treadmill, device",
                "treadmill, raw signals",
                "two walks with biased gyroscopes",
            ],
        ),
    )

    rows = []
    for late, own in late_starts().groupby("late"):
        tilt, worst = (100 * (own[name] <= WITHIN_DEG).mean() for name in ("tilt_deg", "worst_deg"))
        silent = ((own["worst_deg"] > WITHIN_DEG) & ~own["warned"]).sum()
        rows.append(
            ("2 to 5 s late" if late else "whole", len(own), tilt, worst, own["warned"].sum(), silent)
        )
    names = [
        "start",
        "trials",
        "upright within 8° (%)",
        "every angle within 8° (%)",
        "warned",
        "off and not warned",
    ]
    publish(PAGE, "neutral", pd.DataFrame(rows, columns=names), 0)


if __name__ == "__main__":
    main()
