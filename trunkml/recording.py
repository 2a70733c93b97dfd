"""The values that readers produce: sensor signals, marker paths and studies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice

GRAVITY_MS2 = 9.80665
SIGNALS = ("quaternion", "acc_ms2", "gyr_rads", "mag")
RELATIVE_ANGLES = ("flexion_deg", "lateral_deg", "rotation_deg")
ANGLES = (*RELATIVE_ANGLES, "inclination_deg", "side_inclination_deg")


@dataclass(frozen=True, eq=False)
class Sensor:
    """One sensor's signals in its own axes, a row per sample and NaN where there is none.

    The quaternion is scalar first and turns sensor into world (z up). The acceleration includes
    gravity. An `anatomical` sensor already has segment axes (x forward, y left, z up).
    """

    quaternion: FloatArray | None = None
    acc_ms2: FloatArray | None = None
    gyr_rads: FloatArray | None = None
    mag: FloatArray | None = None
    anatomical: bool = False

    @property
    def signals(self) -> dict[str, FloatArray]:
        """The signals that this sensor has, by field name."""
        return {name: getattr(self, name) for name in SIGNALS if getattr(self, name) is not None}


def changed(sensor: Sensor, change: Callable[[FloatArray], FloatArray]) -> Sensor:
    """The sensor with the same change made to each of its signals."""
    return replace(sensor, **{name: change(values) for name, values in sensor.signals.items()})  # type: ignore[arg-type]


@dataclass(frozen=True)
class Calendar:
    """What the clock showed at `time_s` 0, in seconds since 1970, and its offset from UTC where stated.

    There is one value for each way to read the date, so none if the file has times of day alone.
    """

    zeros_s: tuple[float, ...] = ()
    utc_offset_s: float | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    """Sensors by site on one rising time axis, which may have jitter and gaps.

    `name` is a file name without its folders, so it is safe to put in an output. `clock_start_s` is the
    time of day at `time_s` 0, in seconds after midnight, where the file has clock times.
    `calendar` has the date.
    """

    time_s: FloatArray
    sensors: Mapping[str, Sensor]
    name: str = "recording"
    format: str = "recording table"
    assumptions: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    clock_start_s: float | None = None
    calendar: Calendar = Calendar()

    @cached_property
    def rate_hz(self) -> float:
        """The sample rate, unaffected by gaps and by times rounded to a few decimals."""
        return sample_rate_hz(self.time_s)

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0]) + 1 / self.rate_hz

    def sensor(self, site: str) -> Sensor:
        """The sensor at a site, or an error that lists the sites there are."""
        if site not in self.sensors:
            raise InputError(
                f"no {site} sensor (found: {', '.join(self.sensors) or 'none'})",
                f"Add {site}_* columns, or say which one it is with --sensor {site}=LABEL.",
                self.name,
            )
        return self.sensors[site]


def sample_rate_hz(time_s: FloatArray) -> float:
    """One over the mean of the time steps that are not gaps."""
    if len(time_s) < 2:
        raise InputError("fewer than two samples, so there is no sample rate", "Record for longer.")
    steps = np.diff(time_s)
    # An odd stride also meets the steps between bursts.
    longest_s = 1.9 * np.median(steps[:: len(steps) // 50_000 | 1])
    if steps.max() <= longest_s:
        return float(1 / steps.mean())
    ordinary = steps[steps <= longest_s]
    unbroken = steps[steps <= 0.25]
    if ordinary.sum() < 0.25 * unbroken.sum():  # stamped on arrival, in bursts
        ordinary = unbroken
    return float(1 / ordinary.mean())


@dataclass(frozen=True, eq=False)
class Markers:
    """Optical marker paths by label, in metres with z up; NaN where a marker was lost."""

    time_s: FloatArray
    positions_m: Mapping[str, FloatArray]
    name: str = "markers"
    format: str = "marker table"
    assumptions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Trial:
    """One row of a study table. `recording` is a path, or a path per site.

    `labels` is a table of intervals, or one label for the whole recording. The entries after `extra` are the
    row's own options, which win over those given for the whole study.
    """

    subject: str
    name: str
    recording: Path | Mapping[str, Path]
    reference: Path | None = None
    labels: Path | str | None = None
    calibration: Path | Mapping[str, Path] | None = None
    neutral_s: tuple[float, float] | None = None
    tasks: Path | None = None
    extra: Mapping[str, str] = field(default_factory=dict)
    sensors: Mapping[str, str] = field(default_factory=dict)
    forward: Mapping[str, str] = field(default_factory=dict)
    rate_hz: float | None = None
    mapping: Path | None = None
    assessment: Path | None = None
    exclude: tuple[str, ...] = ()
    workday_h: float | None = None
    reverse_acc: tuple[str, ...] = ()

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file or folder that this row names."""
        found: list[Path] = []
        data = (self.recording, self.reference, self.labels, self.calibration, self.tasks)
        for entry in (*data, self.mapping, self.assessment):
            if isinstance(entry, Mapping):
                found.extend(entry.values())
            elif isinstance(entry, Path):
                found.append(entry)
        return tuple(found)


@dataclass(frozen=True)
class Study:
    """The trials of a study table."""

    trials: tuple[Trial, ...]
    path: Path | None = None
    warnings: tuple[str, ...] = ()

    @property
    def subjects(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(trial.subject for trial in self.trials))

    @property
    def files(self) -> tuple[Path, ...]:
        """The table itself and everything it names: what no output may overwrite."""
        named = tuple(file for trial in self.trials for file in trial.files)
        return (self.path, *named) if self.path else named
