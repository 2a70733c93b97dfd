"""Upper-arm elevation against gravity: the angle between the arm and the way that it hangs.

That needs no heading and no forward axis, so an accelerometer serves, worn any way round.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from trunkml.activity.seconds import Seconds, apart_deg, by_second, usual_up
from trunkml.activity.wear import off_the_body, with_handling
from trunkml.arrays import BoolArray, FloatArray, finite_rows
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.notices import span_notices, spans_s
from trunkml.kinematics.orientation.sources import orient
from trunkml.kinematics.signals.quality import screen
from trunkml.kinematics.signals.timing import interpolate, regularise
from trunkml.recording import GRAVITY_MS2, Recording, Sensor
from trunkml.settings import AngleSettings

ARMS = ("upper_arm", "upper_arm_left", "upper_arm_right")
LEAST_WALKING_S = 10
RESTING_DEG = 3.0
UPRIGHT_DEG = 15.0
# Two views of the hanging arm that differ by more than this cannot both be right.
CONTRADICTED_DEG = 25.0


def elevation_column(arm: str) -> str:
    return f"{arm}_elevation_deg"


def arm_sites(sites: Iterable[str]) -> list[str]:
    return [site for site in sites if site in ARMS]


@dataclass(frozen=True, eq=False)
class Hanging:
    """The vertical in the sensor's axes while the arm hangs, what showed it, and any doubt about that."""

    up: FloatArray
    basis: str
    doubt: str = ""


@dataclass(frozen=True, eq=False)
class Elevations:
    """Degrees by column name, on the motion's rows."""

    columns: dict[str, FloatArray] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


@dataclass(eq=False)
class Arms:
    """Measures the pieces of one recording in turn. A piece that shows no hanging arm keeps the last one.

    `calibration` reads a separate recording, in which the neutral pose (and `settings.neutral_s`) then is.
    """

    settings: AngleSettings
    calibration: Callable[[], Recording] | None = None
    _last: dict[str, Hanging] = field(default_factory=dict)

    def measure(self, recording: Recording, motion: Motion, inclination_deg: FloatArray) -> Elevations:
        found = Elevations()
        for arm in arm_sites(recording.sensors):
            elevation_deg = found.columns[elevation_column(arm)] = np.full(len(motion.time_s), np.nan)
            try:
                if motion.segments:
                    self._measure(arm, recording, motion, inclination_deg, elevation_deg, found)
            except InputError as error:  # the trunk can be rated all the same
                found.notices.append(Notice("arm_unusable", f"{error.cause}; the arm is not rated", arm))
        return found

    def _measure(
        self,
        arm: str,
        recording: Recording,
        motion: Motion,
        inclination_deg: FloatArray,
        elevation_deg: FloatArray,
        found: Elevations,
    ) -> None:
        activity, time_s = motion.activity, motion.time_s
        assert activity is not None
        own, up = _vertical(recording, arm, self.settings)
        found.assumptions.extend(own.assumptions)
        found.notices.extend(notice for notice in own.notices if notice.site == arm)
        if not np.array_equal(own.time_s, time_s):
            up = rotations.normalise(interpolate(own.time_s, up, time_s, 1.9 / own.rate_hz))
        seconds = _by_second(up, motion.rate_hz)
        every = np.arange(len(seconds.up))
        walking = activity.among("walking").take(every, mode="clip")
        off = off_the_body({arm: seconds}, {arm: rotations.UP})[arm]
        if off.any():
            off = with_handling(seconds, rotations.UP, off, walking)
            rows = activity.at_rows(off, np.arange(len(time_s)))
            up[rows] = np.nan
            alone = spans_s(rows & np.isfinite(inclination_deg), time_s)
            found.notices.extend(span_notices("came_off", "not worn; left out", arm, alone))
        upright = np.abs(inclination_deg.take(((every + 0.5) * motion.rate_hz).astype(int), mode="clip"))
        usable = seconds.known & ~off & (upright < UPRIGHT_DEG)
        for fitting in activity.fittings:
            within = usable & (every >= fitting.seconds.start) & (every < fitting.seconds.stop)
            first = activity.row(fitting.seconds.start)
            part = slice(
                first, None if fitting is activity.fittings[-1] else activity.row(fitting.seconds.stop)
            )
            given = self._given(arm, time_s[part], up[part])
            hanging = _hanging(seconds, within, walking, given, self._last.get(arm), time_s[0])
            if hanging is None:
                message = "the arm is never seen to hang, so it is not rated. Start with it hanging still"
                found.notices.append(Notice("arm_unusable", message, arm))
                continue
            self._last[arm] = replace(hanging, doubt="")
            elevation_deg[part] = apart_deg(up[part], hanging.up)
            found.assumptions.append(f"The {arm} elevation is zero as the arm hangs {hanging.basis}.")
            if hanging.doubt:
                found.notices.append(Notice("arm_neutral", hanging.doubt, arm))

    def _given(self, arm: str, time_s: FloatArray, up: FloatArray) -> Hanging | None:
        span_s, basis = self.settings.neutral_s, "in the neutral pose"
        if self.calibration is not None:
            if arm in self._last or arm not in (separate := self.calibration()).sensors:
                return None
            own, up = _vertical(separate, arm, self.settings)
            time_s, basis = own.time_s, f"in {separate.name}"
            if span_s is None:
                seconds = _by_second(up, own.rate_hz)
                rest = _first_rest(seconds, seconds.known)
                return None if rest is None else Hanging(seconds.up[rest], basis)
        if span_s is None:
            return None
        held = up[np.searchsorted(time_s, span_s[0]) : np.searchsorted(time_s, span_s[1], side="right")]
        return Hanging(usual_up(held[finite_rows(held)]), basis) if finite_rows(held).any() else None


def _vertical(recording: Recording, arm: str, settings: AngleSettings) -> tuple[Recording, FloatArray]:
    """One sensor, evenly sampled and screened, and the vertical in its axes."""
    notices = tuple(notice for notice in recording.notices if notice.site == arm)
    alone = replace(recording, sensors={arm: recording.sensors[arm]}, assumptions=(), notices=notices)
    oriented = orient(screen(regularise(alone, settings.max_gap_s)), settings)
    if oriented.sources[arm] == "gyroscope":
        raise InputError("a gyroscope alone does not show gravity")
    quaternion = oriented.recording.sensors[arm].quaternion
    assert quaternion is not None
    return oriented.recording, rotations.up_in_own_axes(quaternion)


def _by_second(up: FloatArray, rate_hz: float) -> Seconds:
    seconds = by_second(Sensor(acc_ms2=GRAVITY_MS2 * up), rate_hz)
    if seconds is None:
        raise InputError("the sensor has no usable data")
    return seconds


def _hanging(
    seconds: Seconds,
    upright: BoolArray,
    walking: BoolArray,
    given: Hanging | None,
    earlier: Hanging | None,
    start_s: float,
) -> Hanging | None:
    """A pose that was given, else the middle of the swing in walking, else what held before or at the start.

    The trunk's own neutral pose does not serve if it was found: an upright person may be reaching up.
    """
    rest = _first_rest(seconds, upright)
    walked = usual_up(seconds.up[upright & walking]) if (upright & walking).sum() >= LEAST_WALKING_S else None
    if walked is not None:
        expected = given.up if given else walked if rest is None or earlier else seconds.up[rest]
        apart = float(apart_deg(expected, walked))
        doubt = (
            f"the arm is {apart:.0f} degrees apart in walking and {given.basis if given else 'at first'}; "
            f"it is taken to hang in the {'latter' if given else 'former'}"
        ) * (apart > CONTRADICTED_DEG)
        return replace(given or Hanging(walked, "in walking"), doubt=doubt)
    if given or earlier or rest is None:
        return given or earlier
    # Sensors are strapped on along the arm or across it, so a hanging arm has one of their axes upright.
    askew = np.abs(seconds.up[rest, :2]).max() < np.cos(np.radians(CONTRADICTED_DEG))
    doubt = (
        "the arm may not have hung at its first rest, and every elevation rests on that. Give a neutral pose"
    )
    return Hanging(seconds.up[rest], f"at its first rest, at {start_s + rest:.0f} s", doubt * bool(askew))


def _first_rest(seconds: Seconds, among: BoolArray) -> int | None:
    resting = np.flatnonzero(among & (seconds.moved_deg < RESTING_DEG))
    return int(resting[0]) if len(resting) else None
