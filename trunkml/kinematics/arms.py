"""Upper-arm elevation against gravity: the angle between the arm and the way that it hangs.

That needs no heading and no forward axis, so an accelerometer serves, worn any way round.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from trunkml.activity.classes import Activity
from trunkml.activity.seconds import apart_deg, by_second, usual_up
from trunkml.activity.wear import off_the_body, with_handling
from trunkml.arrays import BoolArray, FloatArray, blocks, finite_rows, mean_over, row_norms
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.notices import span_notices, spans_s
from trunkml.kinematics.orientation.sources import orient, orientation_source
from trunkml.kinematics.signals.quality import screen
from trunkml.kinematics.signals.timing import interpolate, regularise
from trunkml.recording import Recording, Sensor
from trunkml.settings import AngleSettings

ARMS = ("upper_arm", "upper_arm_left", "upper_arm_right")
# Twice over, this passes up to about 3 Hz. The trunk's heavier smoothing would flatten every quick reach.
SMOOTHING_S = 0.1
MOMENT_S, RESTING_DEG = 0.5, 2.0
LEAST_WALKING_S = 10
UPRIGHT_DEG = 15.0
# Two views of the hanging arm that differ by more than this cannot both be right.
CONTRADICTED_DEG = 25.0


def elevation_column(arm: str) -> str:
    return f"{arm}_elevation_deg"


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
        for arm in (site for site in recording.sensors if site in ARMS):
            found.columns[elevation_column(arm)] = np.full(len(motion.time_s), np.nan)
            try:
                if motion.segments:
                    self._fill(found, arm, recording, motion, inclination_deg)
            except InputError as error:  # the trunk can be rated all the same
                found.notices.append(Notice("arm_unusable", f"{error.cause}; the arm is not rated", arm))
        return found

    def _fill(
        self, found: Elevations, arm: str, recording: Recording, motion: Motion, inclination_deg: FloatArray
    ) -> None:
        activity, time_s = motion.activity, motion.time_s
        assert activity is not None
        own, up = _vertical(recording, arm, self.settings)
        if not np.array_equal(own.time_s, time_s):
            up = rotations.normalise(interpolate(own.time_s, up, time_s, 1.9 / own.rate_hz))
        unworn = _unworn(up, activity)
        up[unworn] = np.nan
        alone_s = spans_s(unworn & np.isfinite(inclination_deg), time_s)
        found.assumptions.extend(own.assumptions)
        found.notices.extend(notice for notice in own.notices if notice.site == arm)
        found.notices.extend(span_notices("came_off", "not worn; left out", arm, alone_s))
        upright = np.abs(inclination_deg) < UPRIGHT_DEG
        walking = activity.at_rows(activity.among("walking"), np.arange(len(time_s)))
        starts = [activity.row(fitting.seconds.start) for fitting in activity.fittings]
        for rows in map(slice, starts, [*starts[1:], None]):
            hanging = _chosen(
                self._given(arm, time_s[rows], up[rows]),
                _in_walking(up[rows], upright[rows] & walking[rows], motion.rate_hz),
                self._last.get(arm) or _first_rest(time_s[rows], up[rows], upright[rows], motion.rate_hz),
            )
            if hanging is None:
                message = "the arm is never seen to hang, so it is not rated. Start with it hanging still"
                found.notices.append(Notice("arm_unusable", message, arm))
                continue
            self._last[arm] = replace(hanging, doubt="")
            found.columns[elevation_column(arm)][rows] = apart_deg(up[rows], hanging.up)
            found.assumptions.append(f"The {arm} elevation is zero as the arm hangs {hanging.basis}.")
            if hanging.doubt:
                found.notices.append(Notice("arm_neutral", hanging.doubt, arm))

    def _given(self, arm: str, time_s: FloatArray, up: FloatArray) -> Hanging | None:
        """The trunk's neutral pose does not serve if it was found: an upright person may be reaching up."""
        span_s, basis = self.settings.neutral_s, "in the neutral pose"
        if self.calibration is not None:
            if arm in self._last or arm not in (separate := self.calibration()).sensors:
                return None
            own, up = _vertical(separate, arm, self.settings)
            time_s, basis = own.time_s, f"in {separate.name}"
            if span_s is None:
                rest = _first_rest(time_s, up, finite_rows(up), own.rate_hz)
                return rest and Hanging(rest.up, basis)
        if span_s is None:
            return None
        held = up[np.searchsorted(time_s, span_s[0]) : np.searchsorted(time_s, span_s[1], side="right")]
        return Hanging(usual_up(held[finite_rows(held)]), basis) if finite_rows(held).any() else None


def _vertical(recording: Recording, arm: str, settings: AngleSettings) -> tuple[Recording, FloatArray]:
    """One sensor, evenly sampled and screened, and the vertical in its axes."""
    notices = tuple(notice for notice in recording.notices if notice.site == arm)
    alone = replace(recording, sensors={arm: recording.sensors[arm]}, assumptions=(), notices=notices)
    even = screen(regularise(alone, settings.max_gap_s))
    sensor = even.sensors[arm]
    source = orientation_source(sensor, settings)
    if source == "gyroscope":
        raise InputError("a gyroscope alone does not show gravity")
    if source == "accelerometer":
        assert sensor.acc_ms2 is not None
        smooth = mean_over(mean_over(sensor.acc_ms2, SMOOTHING_S, even.rate_hz), SMOOTHING_S, even.rate_hz)
        said = f"The {arm} elevation is from the accelerometer alone, which is less exact in quick movements."
        return replace(even, assumptions=(*even.assumptions, said)), rotations.normalise(smooth)
    oriented = orient(even, settings).recording
    quaternion = oriented.sensors[arm].quaternion
    assert quaternion is not None
    return oriented, rotations.up_in_own_axes(quaternion)


def _unworn(up: FloatArray, activity: Activity) -> BoolArray:
    """A sensor that lies on a table would pass for an arm held out level."""
    seconds = by_second(Sensor(acc_ms2=up), activity.rate_hz)
    if seconds is None:
        raise InputError("the sensor has no usable data")
    off = off_the_body({"arm": seconds}, {"arm": rotations.UP})["arm"]
    if off.any():
        off = with_handling(seconds, rotations.UP, off, np.zeros(len(off), dtype=bool))
    return activity.at_rows(off, np.arange(len(up)))


def _in_walking(up: FloatArray, walking: BoolArray, rate_hz: float) -> Hanging | None:
    """The middle of the swing."""
    seen = np.flatnonzero(walking & finite_rows(up))
    if len(seen) < LEAST_WALKING_S * rate_hz:
        return None
    return Hanging(usual_up(up[seen[:: len(seen) // 20_000 + 1]]), "in walking")


def _first_rest(time_s: FloatArray, up: FloatArray, upright: BoolArray, rate_hz: float) -> Hanging | None:
    size = max(2, round(MOMENT_S * rate_hz))
    moments = blocks(up, size)
    resting = blocks(upright, size).all(axis=1) & (np.degrees(row_norms(moments.std(axis=1))) < RESTING_DEG)
    if not resting.any():
        return None
    first = int(resting.argmax())
    doubt = (
        "no walk or given pose shows how the arm hangs, so elevation counts from its first rest. That can be "
        "15 degrees off, and more if the arm was raised then; give --neutral"
    )
    return Hanging(usual_up(moments[first]), f"at its first rest, at {time_s[first * size]:.0f} s", doubt)


def _chosen(given: Hanging | None, walked: Hanging | None, fallback: Hanging | None) -> Hanging | None:
    """The best that there is, checked against the next best if one of the two is a walk."""
    best, other = (given, walked) if given else (walked, fallback)
    if best and other and (apart := apart_deg(best.up, other.up)) > CONTRADICTED_DEG:
        doubt = f"the arm is taken to hang {best.basis}, but is {apart:.0f} degrees from there {other.basis}"
        return replace(best, doubt=doubt)
    return best or other
