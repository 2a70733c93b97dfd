"""One recording on disk, written as it happens. Every file is whole at any moment, bar its last line."""

import os
import tempfile
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import astuple, fields
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.errors import InputError
from trunkml.io.csv_writer import text_cell
from trunkml.io.folders import refuse_file
from trunkml.io.outputs import write_table
from trunkml.io.recording_table import to_table
from trunkml.live.blocks import joined
from trunkml.live.cues import Cue
from trunkml.live.table import NUMBERS
from trunkml.recording import Recording

RECORDING, LABELS, NEUTRAL, LATE, REPORT = "recording.csv", "labels.csv", "neutral.csv", "late.csv", "report"
NAMES = (RECORDING, "angles.csv", "postures.csv", "cues.csv", "events.csv", LABELS, NEUTRAL, LATE, REPORT)
STUDY = "study.csv"
STUDY_COLUMNS = ("subject", "trial", "recording", "labels", "calibration", "neutral_start_s", "neutral_end_s")
SYNC_EVERY_S = 0.5


class _File:
    """Unbuffered, so that what is written outlives the program."""

    def __init__(self, path: Path, columns: Iterable[str]) -> None:
        self.file = path.open("xb", buffering=0)
        self.mixed([list(columns)])

    def _write(self, data: bytes) -> None:
        while data:
            data = data[self.file.write(data) :]

    def numbers(self, rows: FloatArray, form: str) -> None:
        """The first column is the time, which is kept exactly."""
        line = ",".join(["%r", *[form] * (rows.shape[1] - 1)]) + "\n"
        self._write(((line * len(rows)) % tuple(rows.ravel().tolist())).replace("nan", "").encode())

    def mixed(self, rows: Iterable[Sequence[object]]) -> None:
        lines = (
            ",".join(text_cell(own) if isinstance(own, str) else str(own) for own in row) for row in rows
        )
        self._write("".join(f"{line}\n" for line in lines).encode())


def make_output(output: Path) -> None:
    refuse_file(output)
    output.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=output).close()


def free_folder(output: Path) -> Path:
    """The output folder itself if it holds no take's files, and otherwise a new one within it."""
    make_output(output)
    if not any(os.path.lexists(output / name) for name in NAMES):
        return output
    for number in count(2):
        with suppress(FileExistsError):
            (folder := output / f"take-{number}").mkdir()
            break
    return folder


class Take:
    """`neutral_s` is the neutral pose for a report; in `calibration`, if it came before the take."""

    def __init__(self, output: Path, subject: str, layout: Recording, postures: Sequence[str]) -> None:
        self.output, self.subject, self.folder = output, subject, free_folder(output)
        self._columns = list(to_table(layout).columns)
        headers = (
            self._columns,
            NUMBERS,
            ["time_s", *postures],
            [own.name for own in fields(Cue)],
            ["time_s", "event", "text"],
        )
        self._files = [_File(self.folder / name, own) for name, own in zip(NAMES, headers, strict=False)]
        self._recording, self._angles, self._postures, self.cues, self.events = self._files
        self._late: _File | None = None
        self.first_s = self.last_s = np.nan
        self.neutral_s: tuple[float, float] | None = None
        self.calibration: Path | None = None
        self.report: Path | None = None
        self.labels: list[tuple[float, float, str]] = []
        self._open_label: tuple[float, str] | None = None
        self._saved: tuple[object, ...] = ()
        self._listed: tuple[object, ...] = ()
        self._last_postures: tuple[object, ...] = ()
        self._closed = threading.Event()
        # In a thread, as a slow disk must not hold up the display.
        self._syncing = threading.Thread(target=self._keep_syncing, name="sync", daemon=True)
        self._syncing.start()

    @property
    def recording(self) -> Path:
        return self.folder / RECORDING

    @property
    def has_late_rows(self) -> bool:
        return self._late is not None

    def add(self, blocks: Sequence[Recording], shown: pd.DataFrame) -> None:
        """The samples, and their rows of angles and postures."""
        block = joined(blocks)
        self.first_s, self.last_s = float(np.fmin(self.first_s, block.time_s[0])), float(block.time_s[-1])
        self._recording.numbers(_rows(block), "%.7g")
        values = shown.to_numpy()
        self._angles.numbers(values[:, : len(NUMBERS)].astype(float), "%.3f")
        changes = []
        for row in values.tolist():
            postures = tuple(
                own if isinstance(own, str) else "" if own != own else str(int(own))
                for own in row[len(NUMBERS) :]
            )
            if postures != self._last_postures:
                changes.append((row[0], *postures))
                self._last_postures = postures
        self._postures.mixed(changes)

    def add_cues(self, cues: Sequence[Cue]) -> None:
        self.cues.mixed((*astuple(cue)[:-1], round(cue.angle_deg, 1)) for cue in cues)

    def add_late(self, block: Recording) -> None:
        if self._late is None:
            self._late = _File(self.folder / LATE, self._columns)
            self._files.append(self._late)
        self._late.numbers(_rows(block), "%.7g")

    def set_neutral(self, span_s: tuple[float, float], samples: Recording) -> None:
        self.neutral_s, self.calibration = span_s, None
        if span_s[0] < self.first_s and len(samples.time_s) and samples.time_s[0] < self.first_s:
            self.calibration = self.folder / NEUTRAL
            write_table(to_table(samples), self.calibration)

    def set_label(self, time_s: float, label: str) -> None:
        """It holds from now until the next one. An empty one ends it."""
        self.labels = self._labels_until(time_s)
        self._open_label = (time_s, label) if label else None

    def _labels_until(self, time_s: float) -> list[tuple[float, float, str]]:
        start_s, label = self._open_label or (np.inf, "")
        start_s = max(start_s, self.first_s)
        return [*self.labels, (start_s, time_s, label)] if start_s < time_s else self.labels

    def save_labels(self) -> None:
        """Also list the take in the output folder's study, which `trunkml train` reads."""
        labels = self._labels_until(self.last_s)
        if labels and (len(labels), labels[-1]) != self._saved:
            write_table(pd.DataFrame(labels, columns=["start_s", "end_s", "label"]), self.folder / LABELS)
            self._saved = len(labels), labels[-1]
        if labels and (self.neutral_s, self.calibration) != self._listed:
            self._list_in_study()
            self._listed = self.neutral_s, self.calibration

    def _list_in_study(self) -> None:
        """Its other rows and columns stay as the user has them."""
        files = [
            file and file.relative_to(self.output).as_posix()
            for file in (self.recording, self.folder / LABELS, self.calibration)
        ]
        trial = "take-1" if self.folder == self.output else self.folder.name
        cells = [self.subject, trial, *files, *(map(repr, self.neutral_s) if self.neutral_s else ("", ""))]
        own = pd.DataFrame([cells], columns=list(STUDY_COLUMNS))
        path = self.output / STUDY
        if path.exists():
            try:
                earlier = pd.read_csv(path, dtype=str, keep_default_na=False)
                others = earlier[list(STUDY_COLUMNS)]["recording"] != files[0]
            except (ValueError, KeyError):
                raise InputError(
                    "this is not a study of live takes, so it was left as it is",
                    "Add the take by hand.",
                    path,
                ) from None
            own = pd.concat([earlier[others], own])
        write_table(own.fillna(""), path)

    def _keep_syncing(self) -> None:
        while True:
            last = self._closed.wait(SYNC_EVERY_S)
            for own in self._files if last else self._files[:1]:
                with suppress(OSError):  # not every file system can; the next write shows a real fault
                    os.fsync(own.file)
            if last:
                return

    def close(self) -> None:
        self.set_label(self.last_s, "")
        self._closed.set()
        self._syncing.join()
        for own in self._files:
            own.file.close()


def _rows(block: Recording) -> FloatArray:
    """In the order of the recording table's columns."""
    columns = [block.time_s]
    for sensor in block.sensors.values():
        columns += [*sensor.signals.values(), *[np.ones(len(block.time_s))] * sensor.anatomical]
    rows = np.column_stack(columns)
    return np.where(np.isfinite(rows), rows, np.nan)
