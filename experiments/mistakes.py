"""What becomes of real recordings with a user's mistake in them, and of loggers whose clocks drift apart."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd

import trunkml
from experiments.common import publish, real_data
from trunkml.io.clocks.drift import find_lag
from trunkml.io.devices import Device, Stream
from trunkml.io.recording_table import to_table
from trunkml.kinematics.signals.quality import screen
from trunkml.kinematics.signals.timing import regularise
from trunkml.recording import ANGLES, GRAVITY_MS2
from trunkml.workflows.scoring.score import Score

PAGE = "docs/evidence/faults.md"
SAME_WITHIN_DEG = 3.0
RIGHT, UNRATED, WARNED, SILENT = "right", "refused or no verdict", "wrong, with a warning", "wrong in silence"
QUATERNION, RAW = r"_q[wxyz]$", "_(acc|gyr)_"
FAULT_CODES = (
    "spike",
    "convention",
    "convention_corrected",
    "gravity_down",
    "gyroscope_axes",
    "gyroscope_size",
)

Mistake = Callable[[pd.DataFrame], pd.DataFrame]


def each_site(pattern: str, change: Callable[[np.ndarray], np.ndarray]) -> Mistake:
    def made(table: pd.DataFrame) -> pd.DataFrame:
        table = table.copy()
        for site in ("pelvis", "thorax"):
            if len(names := table.filter(regex=f"^{site}{pattern}").columns):
                table[names] = change(table[names].to_numpy())
        return table

    return made


def spiked(size: float) -> Callable[[np.ndarray], np.ndarray]:
    def change(values: np.ndarray) -> np.ndarray:
        values = values.copy()
        values[len(values) // 7 :: len(values) // 4, 0] = size
        return values

    return change


# Each with the signals that are kept: all of them, the raw ones, or the quaternions.
MISTAKES: dict[str, tuple[Mistake, tuple[str, ...]]] = {
    "scalar last": (each_site("_q", lambda q: np.roll(q, -1, axis=1)), ("all", "quaternions")),
    "inverse quaternion": (each_site("_q", lambda q: q * [1, -1, -1, -1]), ("all", "quaternions")),
    "world with z down": (each_site("_q", lambda q: q[:, [1, 0, 3, 2]] * [-1, 1, -1, 1]), ("all",)),
    "acceleration reversed": (each_site("_acc", np.negative), ("all", "raw")),
    "acceleration in g": (each_site("_acc", lambda acc: acc / GRAVITY_MS2), ("raw",)),
    "deg/s as rad/s": (each_site("_gyr", np.degrees), ("raw",)),
    "rad/s as deg/s": (each_site("_gyr", np.radians), ("raw",)),
    "gyroscope axes exchanged": (each_site("_gyr", lambda gyr: gyr[:, [1, 0, 2]]), ("raw",)),
    "gyroscope reversed": (each_site("_gyr", np.negative), ("raw",)),
    "gyroscope spikes": (each_site("_gyr", spiked(34.9)), ("raw",)),
    "acceleration spikes": (each_site("_acc", spiked(-9999.0)), ("all", "raw")),
    "row numbers as seconds": (lambda table: table.assign(time_s=np.arange(len(table))), ("all", "raw")),
}


def tables() -> Iterator[pd.DataFrame]:
    for pattern, step in (
        ("wheelchair/*trunkmovement_hs", 2),
        ("range_of_motion/pp*_2", 3),
        ("treadmill/*1_CSB*e", 1),
    ):
        for path in sorted(real_data().glob(f"{pattern}.csv.gz"))[step > 2 :: step]:
            yield to_table(trunkml.read_recording(path)).filter(regex="^(time|pelvis|thorax)")


def with_signals(table: pd.DataFrame, kept: str) -> pd.DataFrame | None:
    if kept == "raw":
        return table.drop(columns=table.filter(regex=QUATERNION))
    if "thorax_qw" not in table:
        return None
    return table if kept == "all" else table.drop(columns=table.filter(regex=RAW))


def outcome(table: pd.DataFrame, clean: Score) -> str:
    try:
        result = trunkml.score(table)
    except trunkml.InputError:
        return UNRATED
    if len(result.angles) == len(clean.angles):
        error_deg = (result.angles[list(ANGLES)] - clean.angles[list(ANGLES)]).pow(2).mean() ** 0.5
        if (error_deg < SAME_WITHIN_DEG).all() and result.summary.valid_s < 2 * clean.summary.valid_s:
            return RIGHT
    if result.summary.level == "unknown":
        return UNRATED
    said = [{notice.code for notice in own.summary.warnings} for own in (result, clean)]
    return WARNED if said[0] - said[1] else SILENT


def mistakes() -> pd.DataFrame:
    counts: dict[tuple[str, str], Counter] = {}
    for whole, kept in product(list(tables()), ("all", "raw", "quaternions")):
        if (table := with_signals(whole, kept)) is not None:
            clean = trunkml.score(table)
            for name, (mistake, wanted) in MISTAKES.items():
                if kept in wanted:
                    counts.setdefault((name, kept), Counter())[outcome(mistake(table), clean)] += 1
    rows = [
        {
            "mistake": name,
            "signals": kept,
            **{word: counts[name, kept][word] for word in (RIGHT, UNRATED, WARNED, SILENT)},
        }
        for name, (_, wanted) in MISTAKES.items()
        for kept in wanted
    ]
    return pd.DataFrame(rows)


def false_alarms() -> pd.DataFrame:
    rows = []
    for folder in (
        "wheelchair",
        "range_of_motion",
        "treadmill",
        "dsads",
        "hapt",
        "harth",
        "shoulder",
        "chair_rise",
    ):
        paths = [
            path for ending in ("csv.gz", "parquet") for path in (real_data() / folder).glob(f"*.{ending}")
        ]
        counts = Counter()
        for path in (path for path in paths if "_ref" not in path.name):
            codes = {notice.code for notice in screen(regularise(trunkml.read_recording(path))).notices}
            counts.update(["recordings", *codes])
        others = sum(counts[code] for code in FAULT_CODES[1:])
        rows.append(
            {
                "set": folder,
                "recordings": counts["recordings"],
                "spikes bridged": counts["spike"],
                "other faults named": others,
            }
        )
    return pd.DataFrame(rows)


def lags() -> pd.DataFrame:
    """Two sensors that shared a clock. One's times are stretched and shifted, and the lag is looked for."""
    sets = {
        "harth, back and thigh": ("harth/*.parquet", "pelvis", "thigh"),
        "dsads, chest and thigh": ("dsads/p1_*.parquet", "thorax", "thigh"),
        "range_of_motion": ("range_of_motion/pp*.csv.gz", "thorax", "pelvis"),
        "treadmill": ("treadmill/*.csv.gz", "thorax", "pelvis"),
    }
    rows = []
    for name, (pattern, *sites) in sets.items():
        recordings = [trunkml.read_recording(path) for path in sorted(real_data().glob(pattern))]
        for clock, (offset_s, drift) in {
            "the same": (0, 0),
            "1% fast": (0, 0.01),
            "0.3% slow": (0, -0.003),
            "2 s ahead, 0.01% slow": (2, -1e-4),
        }.items():
            errors_s = []
            for recording in recordings:
                true_s = recording.time_s - recording.time_s[0]
                own_s = offset_s + true_s * (1 + drift)
                signals = [
                    next(own for found, own in recording.sensors.items() if found.startswith(site)).signals
                    for site in sites
                ]
                pair = [
                    Device("", "", "", [Stream(*stream)])
                    for stream in zip((true_s, own_s), signals, strict=True)
                ]
                if lag := find_lag(*pair, 0.0):
                    errors_s.append(np.sqrt(np.mean((lag.removed_from(own_s) - true_s) ** 2)))
            rows.append(
                {
                    "set": name,
                    "second clock": clock,
                    "recordings": len(recordings),
                    "corrected": len(errors_s),
                    "median error (s)": np.median(errors_s or np.nan),
                    "worst (s)": float(max(errors_s, default=np.nan)),
                }
            )
    return pd.DataFrame(rows)


def main() -> None:
    publish(PAGE, "mistakes", mistakes())
    publish(PAGE, "false alarms", false_alarms())
    publish(PAGE, "lags", lags(), decimals=2)


if __name__ == "__main__":
    main()
