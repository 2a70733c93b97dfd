"""Tables of labelled intervals: tasks and labels."""

from itertools import compress
from os import PathLike
from typing import Literal

import numpy as np
import pandas as pd

from trunkml.io import units
from trunkml.io.files import stem
from trunkml.io.interval_times import place, unit_s
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header
from trunkml.io.tables.records import Record, encoding_warnings, open_sheet, read_records, same_spelling
from trunkml.recording import Recording, Trial
from trunkml.wording import listed

WHOLE = "(all)"
_NAMES = {"task": ("task", "label", "activity"), "label": ("label", "task", "activity")}
_SUBJECTS, _TRIALS = (
    ("subject", "subject_id", "participant", "participant_id", "worker"),
    ("trial", "recording"),
)


def read_intervals(
    source: str | PathLike[str] | pd.DataFrame,
    kind: Literal["task", "label"],
    recording: Recording | None = None,
    trial: Trial | None = None,
) -> pd.DataFrame:
    """`start_s`, `end_s` and the task or label of each interval, in order of time.

    Times are seconds or h:mm:ss. Times of day and dates are placed on `recording`, if it has them too.
    Where the table names subjects or trials, only the rows of `trial` count.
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
            if units.TIME[cells.key(records[0].text(index))] != unit_s(key):
                raise records[0].error("the row of units and the name disagree", "Make the two agree.", index)
        records = records[1:]
    if not records:
        raise header.error(f"there are no {kind}s under the column names", "Add a row for each interval.")
    records, warnings = _own_rows(records, trial, recording)
    placed = place(records, columns, recording)
    counted = np.broadcast_to(placed.counted, len(records))
    records, spans_s = list(compress(records, counted)), placed.spans_s[counted]
    for record, (start_s, end_s) in zip(records, spans_s, strict=True):
        if not start_s < end_s:
            raise record.error(
                f"the interval runs from {start_s:.12g} to {end_s:.12g} s", "Give a start before the end."
            )
        if not record.text(name):
            raise record.error(f"the {kind} is empty", "Fill it in, or remove the row.", name)
    names = same_spelling([record.text(name) for record in records])
    if kind == "task" and WHOLE in map(str.lower, names):
        names = [f"{name} task" if name.lower() == WHOLE else name for name in names]
        warnings.append(f"{WHOLE} stands for the whole recording, so the task of that name is {WHOLE} task")
    intervals = pd.DataFrame({"start_s": spans_s[:, 0], "end_s": spans_s[:, 1], kind: names})
    intervals.attrs["warnings"] = (*encoding_warnings(records), *warnings, *placed.warnings)
    return intervals.sort_values("start_s", ignore_index=True, kind="stable")


def subjects_in(source: str | PathLike[str]) -> set[str] | None:
    """The subjects that a table of intervals names, without case; None if it has no column for them."""
    header = open_sheet(source).find(lambda header: _edge(header, "start") and _edge(header, "end"))
    if not header or not (column := next(filter(header.has, _SUBJECTS), None)):
        return None
    return {record.text(header.index(column)).casefold() for record in read_records(header)}


def _edge(header: Header, edge: str) -> str | None:
    names = [f"{stem}_{unit}" for unit in units.TIME for stem in (edge, f"{edge}_time")]
    return next(filter(header.has, [*names, edge, f"{edge}_time"]), None)


def _own_rows(
    records: list[Record], trial: Trial | None, recording: Recording | None
) -> tuple[list[Record], list[str]]:
    """A table may serve several people, and several trials of each. A row that names none is for all."""
    header, warnings = records[0].header, []
    file = stem(recording.name) if recording else ""
    for columns, wanted in (
        (_SUBJECTS, trial.subject if trial else file),
        (_TRIALS, trial.name if trial else file),
    ):
        if not (column := next(filter(header.has, columns), None)):
            continue
        index = header.index(column)
        texts = [record.text(index) for record in records]
        own, *names = same_spelling([wanted, *(map(stem, texts) if column == "recording" else texts)])
        others = list(dict.fromkeys(filter(None, names)))
        if own in others:
            records = [record for record, name in zip(records, names, strict=True) if name in (own, "")]
        elif column in _SUBJECTS and len(others) > 1 and (trial or recording):
            raise header.error(
                f"the rows are those of {listed(others[:8])}" + (f", and none of {own}" if trial else ""),
                "Add this subject's rows."
                if trial
                else "Give one subject's rows, or a study table to batch.",
                column=index,
            )
        elif (len(others) > 1 and (trial or recording)) or (column in _SUBJECTS and others and trial):
            warnings.append(f"the rows name {column} {listed(others[:8])}, and were used for {own}")
    return records, warnings
