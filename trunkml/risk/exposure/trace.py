"""The angles of one recording, and when each was past a limit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from trunkml.arrays import BoolArray, FloatArray, IntArray, mask_of_runs, runs
from trunkml.kinematics.arms import ARMS, elevation_column
from trunkml.recording import ANGLES
from trunkml.risk.exposure.spans import NEVER, Spans, bridged, union
from trunkml.risk.exposure.sway import without_sway
from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.rules.limits import General

ANGLE_NAMES = ("inclination", "side_inclination", "flexion", "lateral", "rotation")
# The name of the positive and of the negative direction.
SIDES = {
    "inclination": ("forward", "backward"),
    "side_inclination": ("right", "left"),
    "flexion": ("forward", "backward"),
    "lateral": ("right", "left"),
    "rotation": ("left", "right"),
    "side_bend": ("right", "left"),
    **dict.fromkeys(ARMS, ("up", "down")),
}
# An angle that is at a limit to within rounding is not over it.
ROUNDING_DEG = 1e-6
# A step this much larger than those beside it is a jump, which says nothing about when a limit was crossed.
JUMP_RATIO = 4
# A posture seen on both sides of a gap this short may well have been held through it.
BRIEF_GAP_S = 5.0
RECLINED_DEG = 20.0
GOLDEN_RATIO = (1 + 5**0.5) / 2


def signs(angle: str) -> tuple[int, ...]:
    """The directions in which an angle's limits apply: forward only, or to either side."""
    return (1,) if SIDES[angle][0] in ("forward", "up") else (1, -1)


@dataclass(frozen=True, eq=False)
class Ceiling:
    """What if these angles had stayed just under a limit, `when` they did not?"""

    angles: tuple[str, ...]
    signs: tuple[int, ...]
    limit_deg: float
    when: Spans


@dataclass(frozen=True, eq=False)
class Trace:
    """Angles by name, with "side_bend" for the angle that the rules read side bending from.

    Every span that a method returns is valid time: it has no gap, and no excluded time, in it.
    Limits apply to the `steady` angles, which lack the sway of walking, and leaning back does not count
    against a `backrest`. `error_deg` moves every angle that much further from neutral, to try how firm a
    verdict is, and `doubt_deg` adds to it for all but twist. To the same end, `held_through` names gaps
    that do not end a stay. `ceilings` try what a change to the work would gain.
    An arm's elevation goes by the name of its site.
    """

    time_s: FloatArray
    rate_hz: float
    angles: Mapping[str, FloatArray]
    valid: Mapping[str, Spans]
    general: General
    steady: Mapping[str, FloatArray]
    backrest: Spans = NEVER
    doubt_deg: float = 0.0
    error_deg: float = 0.0
    held_through: Spans = NEVER
    ceilings: tuple[Ceiling, ...] = ()
    _found: dict[tuple[int, float, int], Spans] = field(default_factory=dict)
    _seconds: dict[tuple[tuple[str, ...], Spans], float] = field(default_factory=dict)

    @cached_property
    def measured(self) -> Spans:
        """When any angle is known. An arm counts only while the trunk does."""
        return union(self.valid.values())

    @property
    def arms(self) -> tuple[str, ...]:
        return tuple(arm for arm in ARMS if arm in self.angles)

    def valid_s(self, angles: tuple[str, ...], within: Spans) -> float:
        """For how long any of these angles is known. Every verdict asks, so the answers are kept."""
        if (angles, within) not in self._seconds:
            self._seconds[angles, within] = union(self.valid[angle] & within for angle in angles).total_s
        return self._seconds[angles, within]

    def error_of(self, angle: str) -> float:
        if angle in ARMS:
            return float(np.sign(self.error_deg) * self.general.arm_error_deg)
        doubt_deg = 0.0 if angle == "rotation" else self.doubt_deg
        return float(np.sign(self.error_deg) * np.hypot(self.error_deg, doubt_deg))

    @property
    def brief_gaps(self) -> Spans:
        """The gaps of any angle."""
        gaps = [Spans(valid.end_s[:-1], valid.start_s[1:]) for valid in self.valid.values()]
        return union(own[own.duration_s <= BRIEF_GAP_S] for own in gaps)

    def past(self, angle: str, limit_deg: float, sign: int = 1) -> Spans:
        """When the angle was over the limit in one direction."""
        values, level_deg = self.steady[angle], limit_deg - self.error_of(angle) + ROUNDING_DEG
        key = (id(values), round(level_deg, 9), sign)
        if key not in self._found:
            mask = values > level_deg if sign > 0 else values < -level_deg
            self._found[key] = self._crossings(values, mask, sign * level_deg) & self.valid[angle]
        found = self._found[key]
        for ceiling in self.ceilings:
            if angle in ceiling.angles and sign in ceiling.signs and limit_deg > ceiling.limit_deg - 1e-3:
                found -= ceiling.when
        return found - self.backrest if angle == "inclination" and sign < 0 else found

    def over(self, angle: str, limit_deg: float) -> Spans:
        """When the angle was over the limit: forward, or to either side."""
        return union(self.past(angle, limit_deg, sign) for sign in signs(angle))

    def reaching(self, angle: str, limit_deg: float) -> Spans:
        """As `over`, with the limit itself included."""
        return self.over(angle, limit_deg - 2 * ROUNDING_DEG)

    def bouts(self, angle: str, limit_deg: float, sign: int = 1) -> Spans:
        """Stays past a limit, from the first crossing to the last. A dip within the hysteresis ends none."""
        nearly = self.past(angle, limit_deg - self.general.hysteresis_deg, sign)
        stays = self._stays(angle, self.past(angle, limit_deg, sign), nearly)
        return stays.at_least(self.general.shortest_bout_s)

    def stays_between(self, angle: str, low_deg: float, high_deg: float, sign: int = 1) -> Spans:
        """Stays within a zone, with the hysteresis at both of its limits."""
        slack_deg = self.general.hysteresis_deg
        inside = self.past(angle, low_deg, sign) - self.past(angle, high_deg, sign)
        nearly = self.past(angle, low_deg - slack_deg, sign) - self.past(angle, high_deg + slack_deg, sign)
        return self._stays(angle, inside, nearly)

    def peaks_deg(self, angle: str, spans: Spans, sign: int = 1, steady: bool = False) -> FloatArray:
        """The furthest angle in one direction within each span."""
        if not len(spans):
            return np.empty(0)
        values, rows = (self.steady if steady else self.angles)[angle], spans.rows(self.time_s)
        edges = rows.ravel().clip(max=len(values) - 1)
        furthest = np.fmax if sign > 0 else np.fmin
        # reduceat cannot name the row after the last, so each span's final row is added by itself.
        return furthest(furthest.reduceat(values, edges)[::2], values[rows[:, 1] - 1])

    def sampled_rows(self, spans: Spans, count: int) -> IntArray:
        """Rows spread over the spans, one in each equal part, at places that no rhythm of work can follow."""
        if not (len(spans) and count):
            return np.empty(0, np.intp)
        parts = np.arange(count)
        moments_s = spans.moments_after((parts + (0.5 + parts * GOLDEN_RATIO) % 1) * (spans.total_s / count))
        return (np.searchsorted(self.time_s, moments_s, side="right") - 1).clip(0)

    def _stays(self, angle: str, inside: Spans, nearly: Spans) -> Spans:
        if len(self.held_through):
            nearly |= self.held_through - self.valid[angle]
        return bridged(inside, nearly)

    def _crossings(self, values: FloatArray, mask: BoolArray, level_deg: float) -> Spans:
        """The runs of a mask, with their edges placed between samples, so that the rate does not matter."""
        rows = runs(mask)
        if not len(rows):
            return NEVER
        earlier, before, after, later = (values.take(rows + shift, mode="clip") for shift in (-2, -1, 0, 1))
        step, beside = after - before, np.fmax(np.abs(before - earlier), np.abs(later - after))
        smooth = (step != 0) & (np.abs(step) < JUMP_RATIO * beside)
        early_s = np.divide(after - level_deg, step, out=np.zeros(rows.shape), where=smooth) / self.rate_hz
        whole = row_spans(self.time_s, self.rate_hz, rows)
        return Spans(whole.start_s - early_s[:, 0], whole.end_s - early_s[:, 1])


def row_spans(time_s: FloatArray, rate_hz: float, rows: np.ndarray) -> Spans:
    """Runs of rows as time. A sample lasts until the next one, or one step where a gap follows."""
    end_s = time_s[rows[:, 1] - 1] + 1 / rate_hz
    next_s = time_s[rows[:, 1].clip(max=len(time_s) - 1)]
    return Spans(time_s[rows[:, 0]], np.where(np.abs(next_s - end_s) < 0.5 / rate_hz, next_s, end_s))


def measured_spans(table: pd.DataFrame, rate_hz: float) -> Spans:
    return row_spans(
        table["time_s"].to_numpy(float), rate_hz, runs(table["inclination_deg"].notna().to_numpy())
    )


def make_trace(
    table: pd.DataFrame, rate_hz: float, general: General, schedule: Schedule, doubt_deg: float = 0.0
) -> Trace:
    """From a table of angles with evenly spaced rows and a row of NaN in every gap."""
    time_s = np.ascontiguousarray(table["time_s"], dtype=float)
    angles = {name.removesuffix("_deg"): np.ascontiguousarray(table[name], dtype=float) for name in ANGLES}
    walked = schedule.during("walking", "running").rows(time_s)
    steady = {
        name: without_sway(values, walked, rate_hz, len(signs(name)) > 1) for name, values in angles.items()
    }
    backrest = schedule.backrest("sitting")
    if len(backrest):
        # Far back in a chair, a sensor that sits a little askew reads as leaning sideways.
        reclined = mask_of_runs(backrest.rows(time_s), len(time_s)) & (angles["inclination"] < -RECLINED_DEG)
        steady["side_inclination"] = np.where(reclined, 0.0, steady["side_inclination"])
    for own in (angles, steady):
        own["side_bend"] = _side_bend(own[general.side_bend_from], own["side_inclination"])
    valid = {
        name: row_spans(time_s, rate_hz, runs(np.isfinite(values))) & schedule.work
        for name, values in angles.items()
    }
    for arm in (arm for arm in ARMS if elevation_column(arm) in table):
        values = np.ascontiguousarray(table[elevation_column(arm)], dtype=float)
        if len(known := row_spans(time_s, rate_hz, runs(np.isfinite(values))) & valid["inclination"]):
            angles[arm], steady[arm], valid[arm] = values, values, known
    return Trace(time_s, rate_hz, angles, valid, general, steady, backrest, doubt_deg)


def _side_bend(preferred: FloatArray, side_inclination: FloatArray) -> FloatArray:
    missing = np.isnan(preferred) & ~np.isnan(side_inclination)
    return np.where(missing, side_inclination, preferred) if missing.any() else preferred
