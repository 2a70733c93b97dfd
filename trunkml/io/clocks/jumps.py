"""Places where a clock jumps and stays so: counters that wrap, summer time, restarts and small resets."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import Notice
from trunkml.io.clocks.stamps import FAR_S, SMALL_STEP_S, usual_step_s
from trunkml.io.tables.cells import DAY_S

HOUR_S = 3600.0
SUMMER_TIME_S = {"summer_time_starts": HOUR_S, "summer_time_ends": -HOUR_S}
RESTART_GAP_S = 6.0  # longer than any gap that is bridged
_LATEST_CHANGE_H = 4
_TICKS_S = (1e-3, 1e-4, 1e-6, 1 / 1024, 1 / 32768)
_PERIODS_S = [
    period_s for bits in (16, 24, 31, 32) for tick_s in _TICKS_S if (period_s := 2**bits * tick_s) > 5
]
# Times without their hours, as Excel saves them; a 12-hour clock; and seconds of the day.
_PERIODS_S += [HOUR_S, DAY_S / 2, DAY_S]
_LOST_AT_WRAP = 0.002  # of the period
_LOST_AT_TOP = 0.05  # where the counter is seen to reach its top
_LARGEST_RESET_S = 5.0
_ROWS_PER_RESET = 200  # stamps that step back more often than this only jitter

Kind = Literal["wrap", "summer_time_starts", "summer_time_ends", "restart", "reset"]


@dataclass(frozen=True)
class Jump:
    """From `row` on, `mend_s` must be added to the times."""

    kind: Kind
    row: int
    mend_s: float


def find_jumps(
    time_s: FloatArray, values: list[FloatArray], wall_clock: bool, restarts: Collection[int]
) -> list[Jump]:
    """`restarts` are the rows above which the logger wrote its header again."""
    steps_s, usual_s = np.diff(time_s), usual_step_s(time_s)
    rows = 1 + np.flatnonzero((steps_s < -SMALL_STEP_S) | (steps_s > HOUR_S - SMALL_STEP_S))
    found = (_large_jump(time_s, int(row), usual_s, wall_clock, row in restarts) for row in rows)
    large = list(filter(None, found))
    small = 1 + np.flatnonzero((steps_s < 0) & (steps_s >= -_LARGEST_RESET_S))
    # A second trial goes back by much of the time that has passed.
    small = small[-steps_s[small - 1] <= np.maximum(SMALL_STEP_S, (time_s[small] - time_s[0]) / 3)]
    small = small[~np.isin(small, [jump.row for jump in large])]
    is_jitter = len(small) > max(3, len(time_s) / _ROWS_PER_RESET)
    return [*large, *([] if is_jitter else _resets(time_s, values, small, usual_s))]


def _large_jump(time_s: FloatArray, row: int, usual_s: float, wall_clock: bool, restart: bool) -> Jump | None:
    step_s = float(time_s[row] - time_s[row - 1])
    within_s = SMALL_STEP_S + usual_s
    # Samples may be lost just as the clock changes.
    if wall_clock and -within_s <= step_s + HOUR_S <= FAR_S:
        return Jump("summer_time_ends", row, HOUR_S)
    if wall_clock and -within_s <= step_s - HOUR_S <= FAR_S:
        # An hour that is missing at any other time is a break.
        hours = (time_s[row] + within_s) % DAY_S / HOUR_S
        on_the_hour = hours % 1 * HOUR_S <= step_s - HOUR_S + 2 * within_s
        at_night = 1 <= hours < _LATEST_CHANGE_H + 1
        return Jump("summer_time_starts", row, -HOUR_S) if on_the_hour and at_night else None
    if restart and step_s < 0:
        return Jump("restart", row, RESTART_GAP_S - step_s)
    starts_anew = abs(time_s[row] - time_s[0]) < usual_s  # as a second trial does
    for period_s in _PERIODS_S:
        at_top = not starts_anew and time_s[row] >= 0 and time_s[row - 1] <= period_s
        lost_s = (_LOST_AT_TOP if at_top else _LOST_AT_WRAP) * period_s
        if 0 < step_s + period_s <= min(5 * usual_s, SMALL_STEP_S) + lost_s:
            return Jump("wrap", row, period_s)
    return None


def summer_time_notice(step_s: float, before_s: float, after_s: float) -> Notice:
    """The clock made this step between two samples."""
    way, change = ("forward", "starts") if step_s > 0 else ("back", "ends")
    message = f"the clock goes {way} an hour, as when summer time {change}; time_s runs on evenly"
    return Notice(f"summer_time_{change}", message, None, before_s, after_s)


def _resets(time_s: FloatArray, values: list[FloatArray], rows: np.ndarray, usual_s: float) -> Iterator[Jump]:
    """A late packet falls into a hole among the earlier rows, and a resent one equals one of them."""
    reach = round(_LARGEST_RESET_S / usual_s) + 2
    for row in rows:
        start = max(0, row - reach)
        nearest = start + int(np.abs(time_s[start:row] - time_s[row]).argmin())
        apart_s = abs(time_s[nearest] - time_s[row])
        resent = not apart_s and all(
            np.array_equal(own[nearest], own[row]) or np.isnan(own[[nearest, row]]).any() for own in values
        )
        if apart_s < 0.6 * usual_s and not resent:
            yield Jump("reset", int(row), float(time_s[row - 1] + usual_s - time_s[row]))


def without_jumps(time_s: FloatArray, jumps: list[Jump]) -> FloatArray:
    mends_s = np.zeros(len(time_s))
    mends_s[[jump.row for jump in jumps]] = [jump.mend_s for jump in jumps]
    return np.round(time_s + np.cumsum(mends_s), 6)
