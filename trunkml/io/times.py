"""A table's time column as rising seconds."""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io import limits, units
from trunkml.io.devices import Stream, Timebase, with_values
from trunkml.io.settings import MAX_RATE_HZ, MIN_RATE_HZ
from trunkml.io.tables.cells import DAY_S
from trunkml.io.tables.header import Header
from trunkml.io.tables.numbers import Table
from trunkml.recording import Recording, sample_rate_hz
from trunkml.wording import counted

_TIME_NAMES = ("time", "timestamp", "t", "seconds", "datetime", "date_time", "clock", "clock_time")
# A factor of 1000 wide, so that exactly one of s, ms, us and ns fits.
_USUAL_RATES_HZ = (3.0, 3000.0)
LATE_PACKET_S = 1.0
_MOST_REPEATS = 0.2
_SAME_RATE_WITHIN = 0.03
_HOUR_S = 3600.0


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
        return _clock_times(values, table.clocks[column.index].dated)
    unit_s = column.unit_s or _likely_unit_s(table, values, column.index, assumptions)
    # Dividing keeps round times round: 60 ms is exactly the 0.06 that a table in seconds would hold.
    time_s = values if unit_s == 1 else values / round(1 / unit_s) if unit_s < 1 else values * unit_s
    is_epoch = time_s[0] > 1e8 and column.unit_s != 1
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


def _clock_times(time_s: FloatArray, dated: bool) -> tuple[FloatArray, Timebase]:
    if not dated:
        if time_s[0] < _HOUR_S:  # 0:00:05 is a stopwatch
            return np.round(time_s, 6), Timebase()
        time_s = over_midnight(time_s)
    return time_s, Timebase("day", DAY_S)


def over_midnight(time_of_day_s: FloatArray) -> FloatArray:
    """Times of day that count on where the clock starts again."""
    return time_of_day_s + DAY_S * np.cumsum(np.diff(time_of_day_s, prepend=time_of_day_s[0]) < -DAY_S / 2)


def since_clock_start(time_of_day_s: FloatArray, recording: Recording) -> FloatArray:
    """Times of day on a recording's time axis, on the day that puts them nearest to it."""
    time_s = time_of_day_s - (recording.clock_start_s or 0.0)
    apart_s = (recording.time_s[0] + recording.time_s[-1] - time_s.min() - time_s.max()) / 2
    return time_s + DAY_S * round(apart_s / DAY_S)


def _likely_unit_s(table: Table, values: FloatArray, index: int, assumptions: list[str]) -> float:
    name, steps = table.header.titles[index], np.diff(values)
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    for unit in ("s", "ms", "us", "ns"):
        # Steps of exactly one are more likely a row counter than 1000 Hz.
        if (
            step not in (0, 1)
            and _USUAL_RATES_HZ[0] <= (rate := 1 / (step * units.TIME[unit])) < _USUAL_RATES_HZ[1]
        ):
            assumptions.append(
                f"Column {name} states no unit; it is taken as {unit}, which gives {rate:.3g} Hz."
            )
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


def rising_stream(
    table: Table, time_s: FloatArray, signals: dict[str, FloatArray], late_packets: bool = False
) -> Stream:
    """Check the times, and make one row of rows with the same time. Notices go to the table.

    Radios deliver `late_packets`, which are put back in order; in any other table they are an error.
    """
    if len(time_s) < 2:
        raise table.error(0, "only one sample, and a recording needs at least two", "Record for longer.")
    steps = np.diff(time_s)
    if (steps < 0).any():
        behind_s = np.maximum.accumulate(time_s) - time_s
        wrong = np.flatnonzero(behind_s > (LATE_PACKET_S if late_packets else 0))
        if len(wrong):
            raise table.error(
                wrong[0],
                f"time goes backwards, from {time_s[wrong[0] - 1]:.10g} to {time_s[wrong[0]]:.10g} s",
                "Sort the rows by time, or give each trial its own file.",
            )
        order = np.argsort(time_s, kind="stable")
        table.notices.append(
            Notice("late", f"{counted((behind_s > 0).sum(), 'late packet')} put back in order")
        )
        time_s, signals = time_s[order], {name: values[order] for name, values in signals.items()}
        steps = np.diff(time_s)
    _check_duration(table, time_s, steps)
    if (steps == 0).any():
        time_s, signals = _merge_repeats(table, time_s, with_values(signals))
    _check_rate(table, time_s)
    return Stream(time_s, with_values(signals))


def _merge_repeats(
    table: Table, time_s: FloatArray, signals: dict[str, FloatArray]
) -> tuple[FloatArray, dict[str, FloatArray]]:
    is_first = np.diff(time_s, prepend=-np.inf) > 0
    starts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    merged, differing = {}, np.zeros(len(time_s), dtype=bool)
    for name, values in signals.items():
        known = np.flatnonzero(~np.isnan(values[:, 0]))
        firsts = known[np.diff(group[known], prepend=-1) > 0]
        merged[name] = np.full((len(starts), values.shape[1]), np.nan, order="F")
        merged[name][group[firsts]] = values[firsts]
        differing[known] |= (values[known] != merged[name][group[known]]).any(axis=1)
    if differing.mean() > _MOST_REPEATS or len(starts) < 2:
        raise table.error(
            int(np.argmin(is_first)),
            "time stands still: many rows share a time, so it was probably rounded",
            "Export it with more digits; or remove the column and give --rate.",
        )
    if differing.any():
        table.notices.append(
            Notice("repeated", f"{counted(differing.sum(), 'row')} with a repeated time left out")
        )
    return time_s[starts], merged


def _check_duration(table: Table, time_s: FloatArray, steps: FloatArray) -> None:
    if time_s[-1] - time_s[0] > limits.MAX_DURATION_DAYS * DAY_S:
        row = int(steps.argmax()) + 1
        raise table.error(
            row,
            f"time jumps from {time_s[row - 1]:.10g} to {time_s[row]:.10g} s, and spans more than the limit "
            f"of {limits.MAX_DURATION_DAYS} days",
            "Check the times and their unit.",
        )


def _check_rate(table: Table, time_s: FloatArray) -> None:
    step_s = float(np.diff(time_s[:10_000]).mean()), float(np.median(np.diff(time_s[:10_000])))
    if min(step_s) > 1 / MIN_RATE_HZ or max(step_s) < 1 / MAX_RATE_HZ:
        raise table.error(
            1,
            f"the rows are {step_s[1]:.3g} s apart, which is not a motion sensor's rate",
            "Check the unit of the times; a column of milliseconds is named time_ms.",
        )


def unused_rate(time_s: FloatArray, rate_hz: float | None) -> list[Notice]:
    """A warning if a rate was given that the file's own times overrule."""
    if rate_hz is None or abs((own_hz := sample_rate_hz(time_s)) / rate_hz - 1) <= _SAME_RATE_WITHIN:
        return []
    return [Notice("rate", f"the file's own rate of {own_hz:.4g} Hz is used, not the given {rate_hz:g} Hz")]
