"""The times in a table of intervals, placed on a recording: seconds, times of day, or dates with times."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from trunkml.arrays import BoolArray, FloatArray
from trunkml.errors import InputError
from trunkml.io import times, units
from trunkml.io.clocks import calendar
from trunkml.io.tables import cells
from trunkml.io.tables.records import Record
from trunkml.recording import Calendar, Recording

_HOURS_AND_MINUTES = re.compile(r"([01]?\d|2[0-4])([:.,])([0-5]\d)")
_DATE_NAMES = (("date", "start_date", "datum", "day"), ("end_date",))


@dataclass(frozen=True, eq=False)
class Placed:
    """Start and end of each row. `counted` is False for the rows of other dates."""

    spans_s: FloatArray
    counted: BoolArray | bool = True
    warnings: tuple[str, ...] = ()
    on_clock: bool = False


def unit_s(key: str) -> float | None:
    return units.TIME.get(key.rpartition("_")[2])


def place(records: list[Record], columns: list[int], recording: Recording | None) -> Placed:
    """`columns` are those of the start and the end."""
    placed = _placed(records, columns, recording)
    offsets_s = {calendar.utc_offset_s(record.text(columns[0])) for record in records}
    if recording is None or recording.clock_start_s is None or not placed.on_clock:
        return placed
    if {*offsets_s, recording.calendar.utc_offset_s} == {None, 0.0}:
        warning = (
            "only one of this table and the recording states a time zone, so both were taken as UTC; "
            "end local times with their offset, such as +01:00"
        )
        return replace(placed, warnings=(*placed.warnings, warning))
    return placed


def _placed(records: list[Record], columns: list[int], recording: Recording | None) -> Placed:
    parts = [[calendar.split_date(record.text(index)) for index in columns] for record in records]
    texts = np.array([[rest for _, rest in row] for row in parts], dtype=object)
    first, last = (_date_column(records, names) for names in _DATE_NAMES)
    days, above = [], ""
    for record, ((start_day, _), (end_day, _)) in zip(records, parts, strict=True):
        above = start_day or _date_in(record, first) or above  # a date is often written only once for its day
        days.append([above, end_day or _date_in(record, last) or above])
    dated = np.array(days, dtype=object)
    has_own_dates = any(day for row in parts for day, _ in row)
    if recording is None and has_own_dates:
        raise records[0].error("dates cannot be placed on this recording", "Give seconds on its time_s.")
    if recording is None or not above:
        return _undated(records, columns, texts, recording)
    if not dated.all():
        raise records[0].error("this row has no date, and later ones have", "Fill it in.", first)
    if _calendar_of(recording).zeros_s and all(":" in text for text in texts.flat):
        by_date = _by_date(records, columns, dated, texts, recording)
        # Stopwatch times may stand beside a column of dates.
        if has_own_dates or (by_date is not None and np.any(by_date.counted)):
            return _some_counted(by_date, records[0], recording)
    return _beside_dates(records, columns, dated, texts, recording)


def _date_column(records: list[Record], names: tuple[str, ...]) -> int | None:
    """A column named `day` may also count days, or name those of the week."""
    header = records[0].header
    for name in filter(header.has, names):
        if name != "day" or calendar.date_in_digits(records[0].text(header.index(name))):
            return header.index(name)
    return None


def _date_in(record: Record, index: int | None) -> str:
    day = calendar.date_in_digits(text := record.text(index))
    if text and not day:
        raise record.error(f"{cells.shown(text)} is not a date", "Write it as 2024-12-31.", index)
    return day


def _calendar_of(recording: Recording) -> Calendar:
    is_epoch = not recording.calendar.zeros_s and recording.time_s[0] > calendar.EARLIEST_EPOCH_S
    return calendar.SINCE_1970 if is_epoch else recording.calendar


def _overlapping(spans_s: FloatArray, recording: Recording) -> BoolArray:
    return (spans_s.min(axis=1) < recording.time_s[-1]) & (spans_s.max(axis=1) > recording.time_s[0])


def _midnights_s(records: list[Record], dated: np.ndarray) -> list[FloatArray]:
    """For each order of day and month that fits every date."""
    readings = {day: calendar.midnights_s(day) for day in set(dated.flat)}
    orders = [order for order in ("ymd", "dmy", "mdy") if all(order in own for own in readings.values())]
    if not orders:
        raise records[0].error(
            "the dates are not all real, or not written alike", "Write them as 2024-12-31."
        )
    return [np.array([[readings[day][order] for day in row] for row in dated]) for order in orders]


def _by_date(
    records: list[Record], columns: list[int], dated: np.ndarray, texts: np.ndarray, recording: Recording
) -> Placed | None:
    """None if the table's zone is unknown and the recording has only UTC."""
    own = _calendar_of(recording)
    offsets_s = np.array([[calendar.utc_offset_s(text) for text in row] for row in texts], dtype=float)
    if recording.clock_start_s is None and np.isnan(offsets_s).any():
        return None
    wall_s = np.empty(texts.shape)
    for (row, side), text in np.ndenumerate(texts):
        with records[row].placed(columns[side]):
            wall_s[row, side] = cells.Clock().seconds(f"2000-01-01 {text}")
    if own.utc_offset_s is not None:
        wall_s += np.nan_to_num(own.utc_offset_s - offsets_s)
    wall_s[:, 1] += cells.DAY_S * (
        (dated[:, 0] == dated[:, 1]) & (wall_s[:, 0] - wall_s[:, 1] > cells.DAY_S / 2)
    )
    in_zones = (own.utc_offset_s is not None) & ~np.isnan(offsets_s)

    def on_axis(since_start_s: FloatArray) -> FloatArray:
        since_start_s = _on_to_the_morning(since_start_s, dated[:, 0], recording)
        even_s = times.without_summer_time(since_start_s, recording)
        return np.round(np.where(in_zones, since_start_s, even_s), 6)

    readings = [
        on_axis(midnights_s + wall_s - zero_s)
        for midnights_s in _midnights_s(records, dated)
        for zero_s in own.zeros_s
    ]
    spans_s = max(readings, key=lambda spans_s: _overlapping(spans_s, recording).sum())
    # Rows of the same day that miss the recording are kept, to be warned of.
    days = dated[_overlapping(spans_s, recording)].ravel()
    return Placed(spans_s, np.asarray(np.isin(dated, days).any(axis=1)), on_clock=True)


def _on_to_the_morning(spans_s: FloatArray, days: np.ndarray, recording: Recording) -> FloatArray:
    """A night shift's rows often all have the date on which it began."""
    later_s = spans_s.copy()
    for day in set(days):
        starts_s = spans_s[days == day, 0]
        later_s[days == day] += (times.over_midnight(starts_s) - starts_s)[:, None]
    return np.where(_overlapping(spans_s, recording)[:, None], spans_s, later_s)


def _some_counted(placed: Placed | None, first: Record, recording: Recording) -> Placed:
    if placed is None:
        raise first.error(
            "the recording's times are UTC, and these state no time zone",
            "End each with its offset, such as +01:00, or give seconds on the recording's time_s.",
        )
    if not np.any(placed.counted):
        raise _other_date_error(first, recording)
    return placed


def _other_date_error(first: Record, recording: Recording) -> InputError:
    began_s = _calendar_of(recording).zeros_s[0] + float(recording.time_s[0])
    hours, minutes = divmod(int(began_s % cells.DAY_S // 60), 60)
    began = f"{calendar.date_of(began_s)} at {hours}:{minutes:02d}"
    return first.error(
        f"no row falls within the recording, which began on {began}",
        "Check the dates and the time zone, or give this recording's own table.",
    )


def _beside_dates(
    records: list[Record], columns: list[int], dated: np.ndarray, texts: np.ndarray, recording: Recording
) -> Placed:
    """The dates only pick the rows, whose times are then read as if they had none."""
    readings = _midnights_s(records, dated)
    counted = np.ones(len(records), dtype=bool)
    if zeros_s := _calendar_of(recording).zeros_s:
        first_days_s = (np.array(zeros_s) + recording.time_s[0]) // cells.DAY_S * cells.DAY_S
        counted = max((np.isin(midnights_s[:, 0], first_days_s) for midnights_s in readings), key=np.sum)
        if not counted.any():
            raise _other_date_error(records[0], recording)
    texts = np.array(
        [[_with_seconds(text) if ":" in text else text for text in row] for row in texts], dtype=object
    )
    placed = _undated(
        [record for record, own in zip(records, counted, strict=True) if own],
        columns,
        texts[counted],
        recording,
    )
    if not zeros_s and len(set(dated[:, 0])) > 1:
        # A night shift has two dates, and its times of day go on past midnight.
        days_s = min((midnights_s[:, 0] - midnights_s[0, 0] for midnights_s in readings), key=np.ptp)
        on_clock_s = placed.spans_s[:, 0] + (recording.clock_start_s or 0)
        if recording.clock_start_s is None or np.ptp(on_clock_s // cells.DAY_S - days_s / cells.DAY_S):
            raise records[0].error(
                "the rows are of several dates, and the recording states none",
                "Give only the rows of its day.",
            )
    spans_s = np.full(texts.shape, np.nan)
    spans_s[counted] = placed.spans_s
    return replace(placed, spans_s=spans_s, counted=counted)


def _with_seconds(text: str) -> str:
    found = _HOURS_AND_MINUTES.fullmatch(text)
    return f"{found[1]}:{found[3]}:00" if found else text


def _undated(
    records: list[Record], columns: list[int], texts: np.ndarray, recording: Recording | None
) -> Placed:
    short = [_HOURS_AND_MINUTES.fullmatch(text) for text in texts.flat]
    if recording is not None and any(found and found[2] == ":" for found in short):
        longer = np.array([[_with_seconds(text) for text in row] for row in texts], dtype=object)
        if (placed_s := _on_clock(_seconds(records, columns, longer), longer, recording)) is not None:
            return Placed(placed_s, on_clock=True)
    spans_s = _seconds(records, columns, texts)
    if recording is None:
        return Placed(spans_s)
    if (placed_s := _on_clock(spans_s, texts, recording)) is not None:
        return Placed(placed_s, on_clock=True)
    first_s, last_s = recording.time_s[[0, -1]]
    if first_s > calendar.EARLIEST_EPOCH_S > spans_s.max():
        spans_s = spans_s + first_s
    has_clock, is_days = recording.clock_start_s is not None, last_s - first_s >= cells.DAY_S
    if any(":" in text for text in texts.flat) and (
        not _overlapping(spans_s, recording).any() or (has_clock and is_days)
    ):
        reason = "spans several days, or other hours" if has_clock else "has no clock times"
        raise records[0].error(
            f"these look like times of day, but the recording {reason}",
            f"Give {'dates too, or ' * has_clock}seconds or h:mm:ss on its time_s, "
            f"{first_s:.12g} to {last_s:.12g} s.",
        )
    if all(short) and last_s - first_s > 10 * np.ptp(spans_s) and np.diff(spans_s).min() < 1:
        warning = (
            f"times such as {texts[0, 0]} were read as seconds; if they are hours and minutes, "
            f"write {_with_seconds(texts[0, 0])}"
        )
        return Placed(spans_s, warnings=(warning,))
    return Placed(spans_s)


def _on_clock(spans_s: FloatArray, texts: np.ndarray, recording: Recording) -> FloatArray | None:
    """As times of day, if the recording has such times too and they fit it."""
    if not all(":" in text for text in texts.flat) or np.ptp(recording.time_s[[0, -1]]) >= cells.DAY_S:
        return None
    offset_s, own = calendar.utc_offset_s(texts[0, 0]), _calendar_of(recording)
    zone_s = calendar.zone_shift_s(Calendar((), offset_s), own)
    if recording.clock_start_s is None:
        if offset_s is None or not own.zeros_s:
            return None
        zone_s -= own.zeros_s[0] % cells.DAY_S
    placed_s = times.since_clock_start(spans_s + zone_s, recording)
    if offset_s is None:
        placed_s = times.without_summer_time(placed_s, recording)
    elif own.utc_offset_s is None:  # all are in the zone of the first
        placed_s = placed_s - placed_s[0, 0] + times.without_summer_time(placed_s[0, :1], recording)
    placed_s = np.round(placed_s, 6)
    return placed_s if _overlapping(placed_s, recording).any() else None


def _seconds(records: list[Record], columns: list[int], texts: np.ndarray) -> FloatArray:
    mark, clock = cells.decimal_mark(texts.flat, records[0].header.delimiter), cells.Clock()
    spans_s = np.empty(texts.shape)
    for (row, side), text in np.ndenumerate(texts):
        spans_s[row, side] = _cell_s(records[row], columns[side], text, mark, clock)
    # Past midnight an interval seems to end before it starts, and the next ones to start a day early.
    is_clock = all(":" in text for text in texts.flat)
    return times.over_midnight(spans_s.ravel()).reshape(-1, 2) if is_clock else spans_s


def _cell_s(record: Record, index: int, text: str, mark: str, clock: cells.Clock) -> float:
    with record.placed(index):
        if ":" in text:
            return clock.seconds(text)
        value = cells.number(text, mark)
    if math.isnan(value):
        raise record.error("the time is empty", "Fill it in, or remove the row.", index)
    size_s = unit_s(key := record.header.keys[index])
    if size_s is None:
        raise record.error("the name states no unit", f"Name it {key}_s if these are seconds.", index)
    return value * size_s
