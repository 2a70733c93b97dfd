"""A table's time column as rising seconds."""

from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io import units
from trunkml.io.clocks import calendar
from trunkml.io.clocks.calendar import EARLIEST_EPOCH_S
from trunkml.io.clocks.jumps import HOUR_S, SUMMER_TIME_S, summer_time_notice
from trunkml.io.clocks.mending import mend
from trunkml.io.clocks.stamps import lone_stamps
from trunkml.io.devices import Stream, Timebase
from trunkml.io.tables.cells import DAY_S, is_clock
from trunkml.io.tables.header import Header
from trunkml.io.tables.numbers import Table
from trunkml.recording import Recording, sample_rate_hz
from trunkml.wording import counted

_TIME_NAMES = ("time", "timestamp", "t", "seconds", "datetime", "date_time", "clock", "clock_time")
# A factor of 1000 wide, so that exactly one of s, ms, us and ns fits.
_USUAL_RATES_HZ = (3.0, 3000.0)
# Times since 1970 show their unit by their size, also where bursts or rounding hide the rate.
_RECENT_S, _SLOWEST_DATED_HZ = (1e9, 4e9), 0.4
_SAME_RATE_WITHIN = 0.03


class RateUnknownError(InputError):
    """The file has neither times nor a rate, though another file of the trial may."""


@dataclass(frozen=True)
class TimeColumn:
    """Where the times are, and the seconds in one of their units if the table says."""

    index: int
    unit_s: float | None = None


def find_time(header: Header) -> TimeColumn | None:
    if header.has("time_s"):
        return TimeColumn(header.index("time_s"), 1.0)
    for name in _TIME_NAMES:
        for unit, unit_s in units.TIME.items():
            if header.has(f"{name}_{unit}"):
                return TimeColumn(header.index(f"{name}_{unit}"), unit_s)
    for name in filter(header.has, _TIME_NAMES):
        index = header.index(name)
        return TimeColumn(index, 1.0 if name == "seconds" else units.TIME.get(header.unit(index)))
    return None


def require_time(header: Header, column: TimeColumn | None, rate_hz: float | None) -> int | None:
    """The time column's position; a table may do without one if the rate is given."""
    if column is None and rate_hz is None:
        raise header.error(
            f"no column time_s (found: {header.listing})",
            "Add the time in seconds, or give the rate with --rate.",
        )
    return column.index if column else None


def take_times(
    table: Table, column: TimeColumn | None, rate_hz: float | None, assumptions: list[str]
) -> tuple[FloatArray, Timebase]:
    """Seconds from a time column in any unit or as clock times, or else from the rate."""
    if column is None:
        assumptions.append(f"The file has no times; its rows are taken to be at the given {rate_hz:g} Hz.")
        return _row_numbers(table) / float(rate_hz or np.nan), Timebase()
    values = take_known(table, column.index)
    if column.index in table.clocks:
        return _clock_times(table, column.index, values)
    unit_s = column.unit_s or _likely_unit_s(table, values, column.index, assumptions)
    # Dividing keeps round times round: 60 ms is exactly the 0.06 that a table in seconds would hold.
    time_s = values if unit_s == 1 else values / round(1 / unit_s) if unit_s < 1 else values * unit_s
    is_epoch = _early(time_s) > EARLIEST_EPOCH_S and column.unit_s != 1
    return time_s, Timebase("epoch" if is_epoch else "seconds")


def _row_numbers(table: Table) -> FloatArray:
    """An empty row is a lost sample, unless there is one between every two rows."""
    steps = np.diff(table.lines)
    numbers = (table.lines - table.lines[0]) // (steps.min() if len(steps) else 1)
    if lost := numbers[-1] + 1 - len(numbers):
        table.notices.append(Notice("empty", f"{counted(lost, 'empty row')} counted as lost samples"))
    return numbers.astype(float)


def take_known(table: Table, index: int) -> FloatArray:
    values = table.take([index])[:, 0]
    empty = np.flatnonzero(np.isnan(values))
    if len(empty):
        raise table.error(empty[0], "the time is empty", "Fill it in, or remove the row.", index)
    return values


def _early(time_s: FloatArray) -> float:
    """A time near the start that a wrong first stamp does not change."""
    return float(np.median(time_s[:7]))


def _clock_times(table: Table, index: int, time_s: FloatArray) -> tuple[FloatArray, Timebase]:
    if not table.clocks[index].dated:
        if _early(time_s) < HOUR_S:  # 0:00:05 is a stopwatch
            return np.round(time_s, 6), Timebase()
        if (np.diff(time_s) < -DAY_S / 2).any():
            sound = ~lone_stamps(time_s)
            time_s[sound] = over_midnight(time_s[sound])
    texts = ("".join(row[index : index + 1]) for row in table.header.below)
    first = next(filter(is_clock, texts), "")
    midnight_s, other_s, *_ = (*dict.fromkeys(calendar.midnights_s(first).values()), None, None)
    return time_s, Timebase("day", DAY_S, True, midnight_s, calendar.utc_offset_s(first), other_s)


def over_midnight(time_of_day_s: FloatArray) -> FloatArray:
    """Times of day that count on where the clock starts again."""
    return time_of_day_s + DAY_S * np.cumsum(np.diff(time_of_day_s, prepend=time_of_day_s[0]) < -DAY_S / 2)


def without_summer_time(wall_s: FloatArray, recording: Recording) -> FloatArray:
    """Wall-clock seconds on the axis of a recording that ran on evenly through a change of the clock.

    A time in the hour that comes twice is in the first, unless it follows a later one or the second is
    nearer to the recording.
    """
    changes = {own.code: own.start_s or 0.0 for own in recording.notices if own.code in SUMMER_TIME_S}
    time_s = wall_s.ravel()
    for code, at_s in sorted(changes.items(), key=itemgetter(1)):
        later, moved_s = time_s > at_s, time_s - SUMMER_TIME_S[code]
        twice = ~later & (moved_s > at_s)
        went_back = twice & (np.diff(time_s, prepend=-np.inf) < 0) & np.roll(twice, 1)
        nearer = recording.time_s[0] - time_s > np.maximum(moved_s - recording.time_s[-1], 0)
        later |= twice & (nearer | np.logical_or.accumulate(went_back))
        time_s = np.where(later, np.maximum(moved_s, at_s), time_s)
    return time_s.reshape(wall_s.shape)


def since_clock_start(time_of_day_s: FloatArray, recording: Recording) -> FloatArray:
    """Times of day as wall-clock seconds since a recording's start, on the day that is nearest to it."""
    time_s = time_of_day_s - (recording.clock_start_s or 0.0)
    apart_s = (recording.time_s[0] + recording.time_s[-1] - time_s.min() - time_s.max()) / 2
    return time_s + DAY_S * round(apart_s / DAY_S)


def _likely_unit_s(table: Table, values: FloatArray, index: int, assumptions: list[str]) -> float:
    name, steps = table.header.titles[index], np.diff(values)
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    rates_hz = {unit: 1 / (step * units.TIME[unit]) for unit in ("s", "ms", "us", "ns") if step}
    dated = [
        unit
        for unit, rate_hz in rates_hz.items()
        if _RECENT_S[0] < _early(values) * units.TIME[unit] < _RECENT_S[1] and rate_hz > _SLOWEST_DATED_HZ
    ]
    # Steps of exactly one are more likely a row counter than 1000 Hz.
    usual = [
        own for own, hz in rates_hz.items() if step != 1 and _USUAL_RATES_HZ[0] <= hz < _USUAL_RATES_HZ[1]
    ]
    for unit in (*dated, *usual):
        gives = f"{rates_hz[unit]:.3g} Hz" if unit in usual else "a date"
        assumptions.append(f"Column {name} states no unit; it is taken as {unit}, which gives {gives}.")
        return units.TIME[unit]
    raise table.header.error(
        "the unit of the times is not stated, and cannot be told from their steps",
        "Name the column time_s or time_ms; or remove it and give --rate.",
        column=index,
    )


def unwrapped(counts: FloatArray, period: int) -> FloatArray:
    """A counter that starts again at `period`, made to count on. Steps back stay steps back."""
    if counts.max() >= period:
        return counts
    steps = (np.diff(counts) + period // 2) % period - period // 2
    return counts[0] % period + np.concatenate([[0.0], np.cumsum(steps)])


def rising_stream(table: Table, time_s: FloatArray, signals: dict[str, FloatArray]) -> Stream:
    """A table's signals on mended times. Notices go to the table, and an error names its line."""
    start_s = _early(time_s)
    on_clock = any(clock.dated or start_s >= HOUR_S for clock in table.clocks.values())
    restarts = np.searchsorted(table.lines, table.restart_lines).tolist()
    for clock in table.clocks.values():
        for (zone_s, _), (next_zone_s, at_s) in pairwise(clock.zones_s.items()):
            if abs(next_zone_s - zone_s) == HOUR_S and len(before_s := time_s[time_s < at_s]):
                table.notices.append(summer_time_notice(next_zone_s - zone_s, float(before_s[-1]), at_s))
    return mend(time_s, signals, table.notices, table.error, on_clock or start_s > EARLIEST_EPOCH_S, restarts)


def unused_rate(time_s: FloatArray, rate_hz: float | None) -> list[Notice]:
    """A warning if a rate was given that the file's own times overrule."""
    if rate_hz is None or abs((own_hz := sample_rate_hz(time_s)) / rate_hz - 1) <= _SAME_RATE_WITHIN:
        return []
    return [Notice("rate", f"the file's own rate of {own_hz:.4g} Hz is used, not the given {rate_hz:g} Hz")]
