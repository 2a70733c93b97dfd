"""The events of one rise."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from trunkml.clinical.gait import steps
from trunkml.clinical.rises.detection import Rise
from trunkml.clinical.shared.signals import first_row, peak_row

SEAT_OFF_WITHIN_S = 0.1
WALKING_M_S = 0.25
FIRST_STEP_WITHIN_S = 3.0
FIRST_PUSH_MS2 = 0.6
# Straightening up ends in a jolt too, but a much fainter one than the steps after it.
FIRST_PUSH_SHARE = 0.35
LONGEST_STEP_S = 1.2
EVENTS = ("flexion_start", "seat_off", "flexion_end", "rise_end", "heel_strike")


@dataclass(frozen=True)
class Moments:
    """The events of a rise, as rows of its signals."""

    flexion_start: int
    seat_off: int
    flexion_end: int | None
    rise_end: int
    heel_strike: int | None
    side: str

    @property
    def last(self) -> int:
        return max(self.rise_end, self.heel_strike or 0)


def moments_of(rise: Rise, rate_hz: float) -> Moments:
    seat_off = _seat_off(rise, rate_hz)
    flexing = rise.flexion_dps > 0
    flexion_end = first_row(~flexing, peak_row(rise.flexion_dps, rise.start, rise.fastest), rise.top)
    strike, side = _first_heel_strike(rise, rate_hz)
    rise_end = rise.top
    if strike is not None and strike - rise.top < rate_hz:
        # Someone who walks on sinks into the first step. Someone who stands first has no such peak.
        rise_end = peak_row(-rise.velocity_m_s[:, 2], rise.top, max(strike, rise.top) + 0.1 * rate_hz)
    return Moments(
        rise.start, seat_off, None if flexing[flexion_end] else flexion_end, rise_end, strike, side
    )


def _seat_off(rise: Rise, rate_hz: float) -> int:
    """The middle one of three signs, each of which misleads in some people.

    They are the least vertical acceleration around a quarter of the rise, the fastest flexion, and the
    end of the forward thrust.
    """
    forward, _, upward = rise.acc_ms2.T
    quarter = first_row(rise.position_m[:, 2] > rise.position_m[rise.top, 2] / 4, rise.start, rise.top)
    reach = SEAT_OFF_WITHIN_S * rate_hz
    unloaded = peak_row(-upward, max(quarter - reach, rise.start), quarter + reach)
    flexing = peak_row(rise.flexion_dps, rise.start, max(rise.fastest, quarter))
    thrown = first_row(forward <= 0, peak_row(forward, rise.start, flexing), max(rise.fastest, quarter))
    return int(np.median([unloaded, flexing, thrown]))


def _first_heel_strike(rise: Rise, rate_hz: float) -> tuple[int | None, str]:
    """The first jolt after the fastest rising at which the person is under way, stays up and steps again."""
    forward_m_s, height_m = rise.velocity_m_s[:, 0], rise.position_m[:, 2]
    push = steps.push_ms2(rise.acc_ms2, rate_hz)
    pushes = signal.find_peaks(push, height=FIRST_PUSH_MS2 / 2, prominence=FIRST_PUSH_MS2)[0]
    for row in pushes[pushes > rise.fastest + 0.15 * rate_hz]:
        next_step = row + round(LONGEST_STEP_S * rate_hz)
        following = pushes[(pushes > row) & (pushes < next_step)]
        if (
            row < rise.top + FIRST_STEP_WITHIN_S * rate_hz
            and min(forward_m_s[row], forward_m_s[row:next_step].mean()) > WALKING_M_S
            and height_m[row:next_step].min() > 0.7 * height_m[rise.top]
            and (len(following) or row + LONGEST_STEP_S * rate_hz / 2 < len(push) <= next_step)
            and push[row] > FIRST_PUSH_SHARE * push[following].max(initial=0)
        ):
            strike = steps.heel_strike(steps.impact_onsets(rise.acc_ms2, rate_hz), row, rate_hz)
            return strike, steps.SIDES[1 if steps.sway_m_s(rise.acc_ms2, rate_hz)[row] > 0 else -1]
    return None, ""
