"""Tables of labelled intervals: tasks and labels."""

import math
from os import PathLike
from typing import Literal

import numpy as np
import pandas as pd

from trunkml.io import times, units
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header
from trunkml.io.tables.records import Record, encoding_warnings, open_sheet, read_records, same_spelling
from trunkml.recording import Recording

_NAMES = {"task": ("task", "label", "activity"), "label": ("label", "task", "activity")}


def read_intervals(
    source: str | PathLike[str] | pd.DataFrame,
    kind: Literal["task", "label"],
    recording: Recording | None = None,
) -> pd.DataFrame:
    """`start_s`, `end_s` and the task or label of each interval, in order of time.

    Times are seconds or h:mm:ss. Times of day are placed on `recording`, if it has clock times too.
    Warnings are in the result's `attrs["warnings"]`.
    """
    sheet = open_sheet(source)
    header = sheet.find(
        lambda header: _edge(header, "start") and _edge(header, "end") and any(map(header.has, _NAMES[kind]))
    )
    header = header or sheet.closest(["start_s", "end_s", kind])
    edges = [_edge(header, edge) or f"{edge}_s" for edge in ("start", "end")]
    columns = header.indexes(edges)
    name = header.index(next(filter(header.has, _NAMES[kind]), kind))
    records = read_records(header)
    if records and all(cells.key(records[0].text(index)) in units.TIME for index in columns):
        for key, index in zip(edges, columns, strict=True):
            if units.TIME[cells.key(records[0].text(index))] != _unit_s(key):
                raise records[0].error("the row of units and the name disagree", "Make the two agree.", index)
        records = records[1:]
    if not records:
        raise header.error(f"there are no {kind}s under the column names", "Add a row for each interval.")
    spans_s = _spans_s(records, columns, recording)
    for record, (start_s, end_s) in zip(records, spans_s, strict=True):
        if not start_s < end_s:
            raise record.error(
                f"the interval runs from {start_s:g} to {end_s:g} s", "Give a start before the end."
            )
        if not record.text(name):
            raise record.error(f"the {kind} is empty", "Fill it in, or remove the row.", name)
    names = same_spelling([record.text(name) for record in records])
    intervals = pd.DataFrame({"start_s": spans_s[:, 0], "end_s": spans_s[:, 1], kind: names})
    intervals.attrs["warnings"] = encoding_warnings(records)
    return intervals.sort_values("start_s", ignore_index=True, kind="stable")


def _edge(header: Header, edge: str) -> str | None:
    names = [f"{stem}_{unit}" for unit in units.TIME for stem in (edge, f"{edge}_time")]
    return next(filter(header.has, [*names, edge, f"{edge}_time"]), None)


def _unit_s(key: str) -> float | None:
    return units.TIME.get(key.rpartition("_")[2])


def _spans_s(records: list[Record], columns: list[int], recording: Recording | None) -> np.ndarray:
    header = records[0].header
    mark = cells.decimal_mark(
        (record.text(index) for record in records for index in columns), header.delimiter
    )
    clock = cells.Clock()
    spans_s = np.array([[_seconds(record, index, mark, clock) for index in columns] for record in records])
    is_clock = np.array([[":" in record.text(index) for index in columns] for record in records])
    if not is_clock.any():
        return spans_s
    # Past midnight an interval seems to end before it starts, and the next ones to start a day early.
    if not clock.dated and is_clock.all():
        spans_s = times.over_midnight(spans_s.ravel()).reshape(-1, 2)
    if recording is None:
        if clock.dated:
            raise records[0].error("dates cannot be placed on this recording", "Give seconds on its time_s.")
        return spans_s
    first_s, last_s = recording.time_s[[0, -1]]
    fits_as_elapsed = not clock.dated and spans_s.min() < last_s and spans_s.max() > first_s
    if recording.clock_start_s is not None and is_clock.all() and last_s - first_s < cells.DAY_S:
        placed_s = np.round(times.since_clock_start(spans_s, recording), 6)
        if not fits_as_elapsed or (placed_s.min() < last_s and placed_s.max() > first_s):
            return placed_s
    if not fits_as_elapsed or (recording.clock_start_s is not None and last_s - first_s >= cells.DAY_S):
        reason = (
            "has no clock times"
            if recording.clock_start_s is None
            else "spans several days, or some are seconds"
        )
        raise records[0].error(
            f"these look like times of day, but the recording {reason}",
            f"Give seconds or h:mm:ss on its time_s, {first_s:g} to {last_s:g} s.",
        )
    return spans_s


def _seconds(record: Record, index: int, mark: str, clock: cells.Clock) -> float:
    text = record.text(index)
    with record.placed(index):
        if ":" in text:
            return clock.seconds(text)
        value = cells.number(text, mark)
    if math.isnan(value):
        raise record.error("the time is empty", "Fill it in, or remove the row.", index)
    unit_s = _unit_s(key := record.header.keys[index])
    if unit_s is None:
        raise record.error("the name states no unit", f"Name it {key}_s if these are seconds.", index)
    return value * unit_s
