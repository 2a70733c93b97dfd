"""From time stamps as they were written to rising times, saying what was done."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, IntArray
from trunkml.errors import InputError, Notice
from trunkml.io import limits, physics
from trunkml.io.clocks import stamps
from trunkml.io.clocks.jumps import (
    RESTART_GAP_S,
    SUMMER_TIME_S,
    Jump,
    find_jumps,
    summer_time_notice,
    without_jumps,
)
from trunkml.io.devices import Stream, Timebase, with_values
from trunkml.io.settings import MAX_RATE_HZ, MIN_RATE_HZ
from trunkml.io.tables.cells import DAY_S
from trunkml.wording import counted

_MOST_REPEATS = 0.2
_LONGEST_PACKET_S = 2.0

Signals = dict[str, FloatArray]
# Makes the error for a row of the input, from a cause and a remedy.
ErrorAt = Callable[[int, str, str], InputError]


@dataclass(eq=False)
class _Rows:
    """The samples so far. `origins` holds the row of the input that each came from."""

    time_s: FloatArray
    signals: Signals
    origins: IntArray
    notices: list[Notice]
    error_at: ErrorAt

    def keep(self, rows: BoolArray | IntArray) -> None:
        self.time_s, self.origins = self.time_s[rows], self.origins[rows]
        self.signals = {name: np.asfortranarray(values[rows]) for name, values in self.signals.items()}

    def refuse(self, row: int, cause: str, remedy: str) -> NoReturn:
        raise self.error_at(int(self.origins[row]), cause, remedy)


def mended_stream(
    time_s: FloatArray, signals: Signals, timebase: Timebase, shown: str, notices: list[Notice]
) -> Stream:
    """`mend` for samples that are not in a table. `shown` names the file."""

    def error_at(row: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, shown, f"sample {row + 1}")

    return mend(time_s, signals, notices, error_at, wall_clock=timebase.kind in ("day", "epoch"))


def mend(
    time_s: FloatArray,
    signals: Signals,
    notices: list[Notice],
    error_at: ErrorAt,
    wall_clock: bool,
    restarts: Collection[int] = (),
) -> Stream:
    """The samples on rising times. What was mended is added to `notices`; what cannot be is refused."""
    if len(time_s) < 2:
        raise error_at(0, "only one sample, and a recording needs at least two", "Record for longer.")
    steps_s = np.diff(time_s)
    if steps_s.min() <= 0 or steps_s.max() > stamps.FAR_S:
        rows = _Rows(time_s, signals, np.arange(len(time_s)), notices, error_at)
        _drop_lone_stamps(rows)
        _close_jumps(rows, wall_clock, restarts)
        _put_in_order(rows)
        _check_duration(rows)
        if (np.diff(rows.time_s) == 0).any():
            _part_repeats(rows)
        time_s, signals = rows.time_s, rows.signals
    _check_rate(time_s, error_at)
    return Stream(time_s, with_values(signals))


def _drop_lone_stamps(rows: _Rows) -> None:
    if (lone := stamps.lone_stamps(rows.time_s)).any():
        rows.notices.append(Notice("stamp", f"{counted(lone.sum(), 'row')} with a wrong time left out"))
        rows.keep(~lone)


def _close_jumps(rows: _Rows, wall_clock: bool, restarts: Collection[int]) -> None:
    restarted = np.searchsorted(rows.origins, list(restarts)).tolist()
    if jumps := find_jumps(rows.time_s, list(rows.signals.values()), wall_clock, restarted):
        rows.time_s = without_jumps(rows.time_s, jumps)
        rows.notices += _jump_notices(jumps, rows.time_s)


def _jump_notices(jumps: list[Jump], time_s: FloatArray) -> Iterator[Notice]:
    for jump in jumps:
        end_s = float(time_s[jump.row])
        if jump.kind in SUMMER_TIME_S:
            yield summer_time_notice(-jump.mend_s, float(time_s[jump.row - 1]), end_s)
        elif jump.kind == "restart":
            message = "the clock starts again; the rest follows after a gap whose true length is unknown"
            yield Notice("restart", message, None, end_s - RESTART_GAP_S, end_s)
    if wraps_s := [jump.mend_s for jump in jumps if jump.kind == "wrap"]:
        yield Notice("wrapped", f"the clock starts again every {wraps_s[0]:.6g} s, and was made to count on")
    if resets_s := [jump.mend_s for jump in jumps if jump.kind == "reset"]:
        times = counted(len(resets_s), "time")
        yield Notice("set_back", f"the clock was set back {times}, by {sum(resets_s):.2f} s in all; undone")


def _put_in_order(rows: _Rows) -> None:
    time_s = rows.time_s
    behind_s = np.maximum.accumulate(time_s) - time_s
    for row in np.flatnonzero(behind_s > stamps.SMALL_STEP_S)[:1]:
        rows.refuse(
            row,
            f"time goes backwards, from {time_s[row - 1]:.10g} to {time_s[row]:.10g} s",
            "Give each trial its own file. Sort the rows by time only if they were shuffled.",
        )
    if late := int(np.count_nonzero(behind_s)):
        rows.notices.append(Notice("late", f"{counted(late, 'late packet')} put back in order"))
        rows.keep(np.argsort(time_s, kind="stable"))


def _part_repeats(rows: _Rows) -> None:
    """Rows with one time hold different signals, or are resent, or are the samples of a packet."""
    time_s, signals = rows.time_s, with_values(rows.signals)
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
        _spread_packets(rows, int(np.argmin(is_first)))
        return
    if differing.any():
        message = f"{counted(differing.sum(), 'row')} with a repeated time left out"
        rows.notices.append(Notice("repeated", message))
    rows.time_s, rows.signals = time_s[starts], merged


def _spread_packets(rows: _Rows, first_repeat: int) -> None:
    if any(map(physics.takes_turns, rows.signals.values())):
        rows.refuse(
            first_repeat,
            "time stands still: rows that share a time seem to be those of several sensors",
            "Give each sensor its own columns or file.",
        )
    if not stamps.usual_step_s(rows.time_s) <= _LONGEST_PACKET_S:
        rows.refuse(
            first_repeat,
            "time stands still: many rows share a time, so it was probably rounded",
            "Export it with more digits; or remove the column and give --rate.",
        )
    rows.time_s = stamps.spread(rows.time_s)
    rows.notices.append(Notice("packets", "samples share time stamps, and were spread evenly between them"))


def _check_duration(rows: _Rows) -> None:
    time_s = rows.time_s
    if time_s[-1] - time_s[0] > limits.MAX_DURATION_DAYS * DAY_S:
        row = int(np.diff(time_s).argmax()) + 1
        rows.refuse(
            row,
            f"time jumps from {time_s[row - 1]:.10g} to {time_s[row]:.10g} s, and spans more than the limit "
            f"of {limits.MAX_DURATION_DAYS} days",
            "Check the times and their unit.",
        )


def _check_rate(time_s: FloatArray, error_at: ErrorAt) -> None:
    steps_s = np.diff(time_s[:10_000])
    mean_s, median_s = float(steps_s.mean()), float(np.median(steps_s))
    if min(mean_s, median_s) > 1 / MIN_RATE_HZ or max(mean_s, median_s) < 1 / MAX_RATE_HZ:
        raise error_at(
            1,
            f"the rows are {median_s:.3g} s apart, which is not a motion sensor's rate",
            "Check the unit of the times; a column of milliseconds is named time_ms.",
        )
