"""What a file holds, what had to be assumed about it, and what to run next."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray, finite_rows
from trunkml.errors import Notice
from trunkml.io import physics, units
from trunkml.io.read import Opened, Source, open_recording
from trunkml.io.reference import holds_markers, read_markers
from trunkml.io.settings import ReadSettings
from trunkml.io.sources import parts_of
from trunkml.kinematics.markers.landmarks import NEEDED, defines, find_landmarks
from trunkml.kinematics.signals.timing import usable_rows
from trunkml.kinematics.signals.turning import gyroscope_ratio
from trunkml.recording import Markers, Sensor, sample_rate_hz
from trunkml.sites import main_sites
from trunkml.wording import command_line

_SHORT_NAMES = {"quaternion": "quat", "acc_ms2": "acc", "gyr_rads": "gyr", "mag": "mag"}
_GAP_STEPS = 1.9
_GYROSCOPE_RATIOS = (0.7, 1.4)


@dataclass(frozen=True, eq=False)
class Inspection:
    """`sensors` has a row per sensor and `markers` a row per optical marker; one of the two is empty."""

    name: str
    format: str
    samples: int
    rate_hz: float
    start_s: float
    duration_s: float
    sensors: pd.DataFrame
    markers: pd.DataFrame
    gaps: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    next_command: str


def inspect(recording: Source, *, read: ReadSettings = ReadSettings()) -> Inspection:
    """Describe a recording, or a file of optical markers, without analysing it."""
    parts = parts_of(recording)
    if len(parts) == 1 and read.mapping is None and holds_markers(parts[0][1]):
        return _of_markers(read_markers(parts[0][1], read), read)
    return _of_recording(open_recording(recording, read), recording, read)


def _of_recording(opened: Opened, source: Source, read: ReadSettings) -> Inspection:
    recording = opened.recording
    time_s, notices = recording.time_s, list(recording.notices)
    rows, gaps = [], []
    for site, sensor in recording.sensors.items():
        known_s = time_s[usable_rows(sensor, len(time_s))]
        rate_hz = sample_rate_hz(known_s) if len(known_s) > 1 else np.nan
        own_gaps = _gaps_s(known_s, time_s, rate_hz)
        gaps += [(site, *span) for span in own_gaps]
        gravity = physics.gravity_in_world(sensor.signals)
        checks = {
            "gravity_off_deg": np.nan if gravity is None else physics.off_vertical_deg(gravity),
            "gyroscope_ratio": gyroscope_ratio(time_s, sensor.signals) or np.nan,
        }
        notices += _doubts(site, sensor, checks["gyroscope_ratio"])
        rows.append(
            {
                "site": None if site in opened.unplaced else site,
                "label": opened.labels[site],
                "signals": " ".join(_SHORT_NAMES[name] for name in sensor.signals),
                "rate_hz": rate_hz,
                "gaps": len(own_gaps),
                "missing_s": float(np.ptp(own_gaps, axis=1).sum()),
                **checks,
            }
        )
    return Inspection(
        recording.name,
        recording.format,
        *_extent(time_s),
        sensors=pd.DataFrame(rows),
        markers=pd.DataFrame(),
        gaps=pd.DataFrame(gaps, columns=["site", "start_s", "end_s"]),
        assumptions=recording.assumptions,
        warnings=tuple(map(str, notices)),
        next_command=_next_command(opened, source, read),
    )


def _extent(time_s: FloatArray) -> tuple[int, float, float, float]:
    rate_hz = sample_rate_hz(time_s)
    return len(time_s), rate_hz, float(time_s[0]), float(time_s[-1] - time_s[0]) + 1 / rate_hz


def _gaps_s(known_s: FloatArray, time_s: FloatArray, rate_hz: float) -> FloatArray:
    """From the first missing sample to the next known one, including a late start and an early end."""
    step_s = 1 / rate_hz
    edges_s = np.concatenate([[time_s[0] - step_s], known_s, [time_s[-1] + step_s]])
    before = np.flatnonzero(np.diff(edges_s) > _GAP_STEPS * step_s)
    return np.column_stack([edges_s[before] + step_s, edges_s[before + 1]])


def _doubts(site: str, sensor: Sensor, ratio: float) -> list[Notice]:
    doubts = []
    if sensor.acc_ms2 is not None and physics.acceleration_unit(sensor.acc_ms2) != "ms2":
        size = f"{physics.typical_size(sensor.acc_ms2):.3g} {units.WORDS['ms2']}"
        doubts.append(f"the acceleration is typically {size}; check its unit, and that it includes gravity")
    if ratio < _GYROSCOPE_RATIOS[0] or ratio > _GYROSCOPE_RATIOS[1]:
        doubts.append(f"the gyroscope reads {ratio:.3g} times the actual turning; check its unit and rate")
    return [Notice("convention", doubt, site) for doubt in doubts]


def _next_command(opened: Opened, source: Source, read: ReadSettings) -> str:
    sensors, unplaced = opened.recording.sensors, opened.unplaced
    words = [
        f"{site}={entry}" if site else str(entry)
        for site, entry in parts_of(source)
        if isinstance(entry, Path)
    ] or ["RECORDING"]
    words += [word for site, label in read.sensors.items() for word in ("--sensor", f"{site}={label}")]
    if read.rate_hz:
        words += ["--rate", f"{read.rate_hz:g}"]
    words += [word for file in read.files for word in ("--mapping", str(file))]
    if any(notice.code == "front-sensor" for notice in opened.recording.notices):
        words += ["--forward", "thorax=+z"]
    if len(unplaced) == len(sensors) == 1:
        words += ["--sensor", f"thorax={opened.labels[unplaced[0]]}"]
    elif len(unplaced) == len(sensors):
        words += ["--sensor", "thorax=LABEL", "--sensor", "pelvis=LABEL"]
    elif not main_sites(sensors):
        words += ["--sensor", "thorax=LABEL"]
    return command_line(["trunkml", "score", *words, "-o", "results"])


def _of_markers(markers: Markers, read: ReadSettings) -> Inspection:
    time_s = markers.time_s
    landmarks = find_landmarks(markers.positions_m, read.markers)
    by_label = {label: landmark for landmark, label in landmarks.items()}
    seen = {label: finite_rows(values) for label, values in markers.positions_m.items()}
    rate_hz = sample_rate_hz(time_s)
    gaps = [(label, *span) for label in by_label for span in _gaps_s(time_s[seen[label]], time_s, rate_hz)]
    options = [word for pair in read.markers.items() for word in ("--marker", "=".join(pair))]
    return Inspection(
        markers.name,
        markers.format,
        *_extent(time_s),
        sensors=pd.DataFrame(),
        markers=pd.DataFrame(
            [(label, by_label.get(label), 100 * rows.mean()) for label, rows in seen.items()],
            columns=["label", "landmark", "seen_percent"],
        ),
        gaps=pd.DataFrame(gaps, columns=["label", "start_s", "end_s"]),
        assumptions=markers.assumptions,
        warnings=tuple(
            f"no {segment} markers are recognised; it takes {needed} (see --marker)"
            for segment, needed in NEEDED.items()
            if not defines(segment, landmarks)
        ),
        next_command=command_line(
            ["trunkml", "validate", "study.csv", *options, *(["--up", read.up] if read.up else [])]
        ),
    )
