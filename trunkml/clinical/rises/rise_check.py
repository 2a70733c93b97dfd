"""Which upward movements are rises from a seat.

Stairs, squats, bending over and lying down lift the lower back too. A rise starts from sitting, leans, and
carries the body up and over the feet.
"""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import BoolArray, FloatArray
from trunkml.clinical.rises.detection import (
    LEAST_FLEXION_DEG,
    LONGEST_RISE_S,
    RISE_M,
    Rise,
    Track,
    find_rises,
)
from trunkml.clinical.shared.activities import ON_FOOT, Doing
from trunkml.clinical.shared.signals import first_row
from trunkml.kinematics import rotations
from trunkml.sites import spine_sites

LEAST_TRAVEL_M = 0.08
# Travel over height. Out of a squat the body goes nearly straight up, and a rower's nearly level.
SQUAT_SLOPE, FLATTEST_SLOPE = 0.4, 3.0
# Bending over on the seat moves a sensor too, as it turns about the hips at this distance.
LOW_LEVER_M, HIGH_LEVER_M = 0.25, 0.55
LYING_WITHIN_DEG = 25.0
# A sensor that ends further back than this from how it sat is being handled.
FURTHEST_BACK_DEG = 40.0
SLOWEST_MIDDLE_HALF_S = 1.6
SEATED_JOLT_MS2 = 0.5
# A stair is taken with less lean than this.
CLEAR_FLEXION_DEG = 15.0
SITS_WITHIN_S, LIES_WITHIN_S = 3.0, 3.0
SAME_HEIGHT_RATIO = 1.6
# Without a rest to start from, a lift that takes longer than this is as likely to be drift.
BRISK_RISE_S, QUIET_MS2 = 2.2, 0.25
SERIES_PAUSE_S, LEAST_SERIES = 10.0, 3


def rises_from_a_seat(track: Track, site: str, forward: FloatArray, doing: Doing) -> list[Rise]:
    """The sensor's `forward` axis serves only to tell lying from sitting, so its sign does not matter."""
    lever_m = LOW_LEVER_M if spine_sites([site], highest="t12") else HIGH_LEVER_M
    check = _Check(
        track, forward, lever_m, doing.among(*ON_FOOT, "cycling"), doing.among("lying", "not_worn")
    )
    candidates = find_rises(track, check.could_be_rise)
    return [rise for series in _series(candidates, track.rate_hz) for rise in check.believed(series)]


def _series(rises: list[Rise], rate_hz: float) -> list[list[Rise]]:
    """Rises of one height that follow each other without a long pause."""
    found: list[list[Rise]] = []
    for before, rise in zip([None, *rises], rises, strict=False):
        if (
            before is None
            or rise.first + rise.start - before.first - before.top > SERIES_PAUSE_S * rate_hz
            or not _same_height(before.height_m, rise.height_m)
        ):
            found.append([])
        found[-1].append(rise)
    return found


@dataclass(frozen=True, eq=False)
class _Check:
    track: Track
    forward: FloatArray
    lever_m: float
    under_way: BoolArray
    lying: BoolArray

    def could_be_rise(self, rise: Rise) -> bool:
        return self._lifts(rise) and self._starts_seated(rise) and self._ends_upright(rise)

    def believed(self, series: list[Rise]) -> list[Rise]:
        """Amid walking, cycling or lying, a rise needs calm sitting before it, and a clear lean.

        Repeated rises pass for walking and may lack one or the other, so they are judged as a whole.
        """
        calm = self._starts_calm(series[0], QUIET_MS2)
        clear = [rise.lean_deg > CLEAR_FLEXION_DEG for rise in series]
        if len(series) >= LEAST_SERIES and (calm or all(clear)):
            return series
        return [
            rise
            for rise, is_clear in zip(series, clear, strict=True)
            if not self._may_be_drift(rise) and ((calm and is_clear) or not self._amid_other_activity(rise))
        ]

    def _amid_other_activity(self, rise: Rise) -> bool:
        around = slice(self._before(rise, 1.0).start, rise.first + rise.top + round(self.track.rate_hz))
        return bool(self.under_way[around].any() or self.lying[around].any())

    def _may_be_drift(self, rise: Rise) -> bool:
        slow = rise.top - rise.start > BRISK_RISE_S * self.track.rate_hz
        return slow and not self._starts_calm(rise, QUIET_MS2)

    def _starts_calm(self, rise: Rise, jolt_ms2: float) -> bool:
        before = self._before(rise, 1.0)
        return bool(self.track.still[rise.first] or np.nanstd(self.track.acc_ms2[before, 2]) < jolt_ms2)

    def _before(self, rise: Rise, duration_s: float) -> slice:
        return slice(max(rise.first - round(duration_s * self.track.rate_hz), 0), rise.first + 1)

    def _lifts(self, rise: Rise) -> bool:
        forward_m, _, up_m = rise.position_m[rise.top]
        bent_rad = np.radians(rise.flexion_deg[rise.top] - rise.flexion_deg[: rise.top + 1].min())
        middle = np.count_nonzero(np.abs(rise.position_m[: rise.top, 2] - up_m / 2) < up_m / 4)
        rested = self.track.still[rise.first]
        # Travel is the least exact of these, so a clear lean from rest stands in for it.
        leaned = rested and rise.lean_deg > CLEAR_FLEXION_DEG
        return bool(
            RISE_M[0] < up_m < RISE_M[1]
            and (leaned or forward_m > (LEAST_TRAVEL_M if rested else SQUAT_SLOPE * up_m))
            and (rested or forward_m < FLATTEST_SLOPE * up_m)
            and np.hypot(forward_m, up_m) - self.lever_m * bent_rad > RISE_M[0]
            and rise.top - rise.start < LONGEST_RISE_S * self.track.rate_hz
            and middle < SLOWEST_MIDDLE_HALF_S * self.track.rate_hz
        )

    def _starts_seated(self, rise: Rise) -> bool:
        sinking = -self.track.climb_m_s[self._before(rise, SITS_WITHIN_S)]
        dropped_m = np.nancumsum(sinking[::-1]).max() / self.track.rate_hz
        if dropped_m > RISE_M[0]:
            return rise.lean_deg > LEAST_FLEXION_DEG or self._sets_off_forward(rise)
        if self._starts_calm(rise, SEATED_JOLT_MS2):
            return rise.lean_deg > LEAST_FLEXION_DEG
        return rise.lean_deg > CLEAR_FLEXION_DEG and not self.under_way[self._before(rise, 1.0)].any()

    def _ends_upright(self, rise: Rise) -> bool:
        track, top = self.track, rise.first + rise.top
        rest_after = first_row(track.still, top, rise.first + len(rise.flexion_deg) - 1)
        ups = rotations.up_in_own_axes(track.orientation[[rise.first, rest_after]])
        return bool(
            rise.flexion_deg[rise.top] > -FURTHEST_BACK_DEG
            and np.abs(ups @ self.forward).max() < np.cos(np.radians(LYING_WITHIN_DEG))
            and not self.lying[rise.first : top + round(LIES_WITHIN_S * track.rate_hz)].any()
        )

    def _sets_off_forward(self, rise: Rise) -> bool:
        """Someone who barely touches the seat is leaning already, and only moves forward."""
        quarter = first_row(rise.position_m[:, 2] > rise.height_m / 4, 0, rise.top)
        facing = rotations.rotate(self.track.orientation[rise.first], self.forward)
        along = abs(np.cos(np.arctan2(facing[1], facing[0]) - rise.heading_rad))
        return bool(along * rise.position_m[quarter, 0] > LEAST_TRAVEL_M / 2)


def _same_height(first_m: float, second_m: float) -> bool:
    return max(first_m, second_m) < SAME_HEIGHT_RATIO * min(first_m, second_m)
