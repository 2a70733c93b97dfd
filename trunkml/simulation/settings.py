"""What can be simulated, and how faulty the virtual sensors are."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from trunkml.errors import InputError
from trunkml.settings import require_choice

PROTOCOL = ("flexion", "lateral", "rotation", "free_standing", "free_walking")
TRIALS = (*PROTOCOL, "free_sitting", "shift", "daily_life")
RATES_HZ = (10, 2000)


def require_range(name: str, value: float, low: float, high: float) -> None:
    if not (math.isfinite(value) and low <= value <= high):
        raise InputError(f"{name} is {value:g}", f"Give {low:g} to {high:g}.")


@dataclass(frozen=True, kw_only=True)
class SensorSettings:
    """The faults of simulated sensors.

    mounting_error_deg: standard deviation, about each axis, of how crookedly a sensor sits.
    yaw_error_deg: per site, an exact error about the segment's long axis in place of the random one.
    skin_movement: scales how far a sensor moves against the bone; 0 is none and 1 is typical.
    noise: scales noise, bias, gain error and the device's tilt error; 0 is none and 1 is typical.
    drift_deg_min: the mean rate at which the thorax's heading drifts from the pelvis's.
    signals: "all", "raw" (no quaternions) or "quaternion" (nothing else).
    magnetometer: whether to add an undisturbed magnetometer, in microtesla.
    """

    mounting_error_deg: float = 4.0
    yaw_error_deg: Mapping[str, float] = field(default_factory=dict)
    skin_movement: float = 1.0
    noise: float = 1.0
    drift_deg_min: float = 0.3
    signals: Literal["all", "raw", "quaternion"] = "all"
    magnetometer: bool = False

    def __post_init__(self) -> None:
        require_choice("signals", self.signals, ("all", "raw", "quaternion"))
        require_range("the mounting error in degrees", self.mounting_error_deg, 0, 90)
        require_range("the skin movement", self.skin_movement, 0, 10)
        require_range("the noise", self.noise, 0, 100)
        require_range("the drift in degrees a minute", self.drift_deg_min, -600, 600)
        for site, yaw_deg in self.yaw_error_deg.items():
            require_range(f"the yaw error of {site} in degrees", yaw_deg, -180, 180)


# Still turned on the skin, on a curved back, and each with its own heading.
FAULTLESS = SensorSettings(mounting_error_deg=0, skin_movement=0, noise=0, drift_deg_min=0)


@dataclass(frozen=True)
class StudySettings:
    """The size of a simulated study."""

    people: int = 5
    trials: tuple[str, ...] = (*PROTOCOL, "shift")
    shift_minutes: float = 5.0
    rate_hz: float = 50.0

    def __post_init__(self) -> None:
        require_range("the number of people", self.people, 1, 10_000)
        require_range("the shift's length in minutes", self.shift_minutes, 0.1, 60_000)
        require_range("the rate in Hz", self.rate_hz, *RATES_HZ)
        for trial in self.trials or ("",):
            require_choice("a trial", trial, TRIALS)
