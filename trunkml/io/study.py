"""The study table: a row per trial, with paths relative to the table."""

import math
import os
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import pandas as pd

from trunkml.errors import InputError
from trunkml.io.files import stem
from trunkml.io.sites import site_name
from trunkml.io.sources import SITE_PREFIX
from trunkml.io.tables import cells
from trunkml.io.tables.records import Record, encoding_warnings, open_sheet, read_records, same_spelling
from trunkml.recording import Study, Trial
from trunkml.wording import counted

_NEUTRAL = ("neutral_start_s", "neutral_end_s")
# Named so that a column which a study only carries along, such as "assessment", is not taken for one.
_OPTIONS = (
    *("sensor_labels", "forward_axes", "reversed_acc_sites", "file_rate_hz", "mapping_file"),
    *("assessment_file", "exclude_tasks", "projected_day_h"),
)
_COLUMNS = (
    *("subject", "recording", "trial", "reference", "labels", "calibration", "tasks"),
    *_NEUTRAL,
    *_OPTIONS,
)
_NEAR_MISSES = {"neutral_start": "neutral_start_s", "neutral_end": "neutral_end_s"}
_TABLE_NAMES = ("study.csv", "study.xlsx", "study.tsv", "study.txt")
_EMPTY = ("", "-", "n/a", "na", "#n/a", "nan")
_NO_FILE = (*_EMPTY, "none")  # which can be a label
_SITE = re.compile(rf"(?:^|(?<![\s;,|])[\s;,|]++){SITE_PREFIX}")
_ON_WINDOWS = re.compile(r"[A-Za-z]:/|//")


def read_study(source: str | PathLike[str] | pd.DataFrame) -> Study:
    """Read a study table, or the study.csv in a folder. The files that it names are not opened yet."""
    path = None if isinstance(source, pd.DataFrame) else _table_path(Path(source))
    sheet = open_sheet(source if path is None else path)
    header = sheet.find(lambda header: header.has("subject", "recording")) or sheet.closest(_COLUMNS)
    columns = {name: header.index(name) for name in _COLUMNS if name in _COLUMNS[:2] or header.has(name)}
    for written, meant in _NEAR_MISSES.items():
        if header.has(written) and meant not in columns:
            raise header.error(f"column {written} states no unit", f"Name it {meant}.")
    records = [record for record in read_records(header) if not _is_units_row(record, columns)]
    if not records:
        raise header.error("there are no trials under the column names", "Add a row for each recording.")
    for record in records:
        for name in ("subject", "recording"):
            if not record.text(columns[name]):
                raise record.error(f"the {name} is empty", "Fill it in, or remove the row.", columns[name])
    numeric = (*_NEUTRAL, "file_rate_hz", "projected_day_h")
    numbers = (record.text(columns.get(name)) for record in records for name in numeric)
    mark = cells.decimal_mark(numbers, header.delimiter)
    paths = _Paths(path.parent if path else Path())
    paths.learn_homes(record.text(index) for record in records for index in columns.values())
    subjects = same_spelling([record.text(columns["subject"]) for record in records])
    trials = tuple(
        _trial(record, subject, columns, paths, mark)
        for record, subject in zip(records, subjects, strict=True)
    )
    moved = f"{counted(len(paths.moved), 'path')} from another computer, found by name beside the table"
    return Study(trials, path, (*encoding_warnings(records), *[f"the study has {moved}"] * bool(paths.moved)))


def has_study_table(folder: Path) -> bool:
    return any(_on_disk(folder, [name]) for name in _TABLE_NAMES)


def _table_path(path: Path) -> Path:
    if not path.is_dir():
        return path
    for name in _TABLE_NAMES:
        if found := _on_disk(path, [name]):
            return found
    raise InputError("no study.csv in this folder", "Name the study table itself.", path)


def _is_units_row(record: Record, columns: dict[str, int]) -> bool:
    neutral = [cells.key(record.text(columns.get(name))) for name in _NEUTRAL]
    return record.line == record.header.row + 2 and neutral == ["s", "s"]


@dataclass
class _Paths:
    """Finds the files that a table names, also when it was written on another system."""

    folder: Path
    # The folders on another computer that this one stands for.
    old_homes: set[tuple[str, ...]] = field(default_factory=set)
    moved: dict[Path, str] = field(default_factory=dict)

    def learn_homes(self, texts: Iterable[str]) -> None:
        for text in (part for cell in texts for part in _SITE.split(cell)):
            if _ON_WINDOWS.match(written := _with_slashes(text)) and not os.path.exists(written):  # noqa: PTH110
                parts = _parts(written)
                start = self._start_here(parts)
                if start and _on_disk(self.folder, parts[start:]):
                    self.old_homes.add(tuple(map(str.casefold, parts[:start])))

    def path(self, text: str) -> Path:
        written = _with_slashes(text)
        exact = self.folder / (Path.home() / written[2:] if written.startswith("~/") else written)
        with suppress(OSError):
            if exact.exists():
                return exact
        parts = _parts(written)
        if not _ON_WINDOWS.match(written):
            return _on_disk(Path("/") if written.startswith("/") else self.folder, parts) or exact
        # A Windows path from another computer: the study was moved along with its files.
        homes = [len(home) for home in self.old_homes if home == tuple(map(str.casefold, parts[: len(home)]))]
        start = min(homes, default=self._start_here(parts))
        found = _on_disk(self.folder, parts[start:]) if start else None
        if found and (other := self.moved.setdefault(found, text)).casefold() != text.casefold():
            raise InputError(
                f"{other} and {text} are not on this computer, and both end like this file",
                "Write the study's paths relative to its table.",
                found,
            )
        return found or exact

    def _start_here(self, parts: list[str]) -> int | None:
        """The first part of a path that is in this folder. The rest must be inside it, never elsewhere."""
        return next((at for at in range(1, len(parts)) if _on_disk(self.folder, [parts[at]])), None)

    def recording(self, text: str) -> Path | dict[str, Path]:
        before, *pairs = _SITE.split(text)
        whole = self.path(text)
        if before or not pairs or _on_disk(whole.parent, [whole.name]):
            return whole
        return {site_name(site): self.path(file) for site, file in zip(pairs[::2], pairs[1::2], strict=True)}


def _with_slashes(text: str) -> str:
    return text.strip("\"' ").replace("\\", "/")


def _parts(written: str) -> list[str]:
    return [part for part in written.split("/") if part not in ("", ".")]


def _on_disk(folder: Path, parts: list[str]) -> Path | None:
    """The one existing path that matches without regard to letter case or how accents are stored."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    for part in parts:
        try:
            exact = [folder / part] if (folder / part).exists() else []
            matches = exact or [entry for entry in folder.iterdir() if folded(entry.name) == folded(part)]
        except OSError:
            return None
        if len(matches) != 1:
            return None
        folder = matches[0]
    return folder


def _trial(record: Record, subject: str, columns: dict[str, int], paths: _Paths, mark: str) -> Trial:
    texts = {name: record.text(columns.get(name)) for name in _COLUMNS}
    given = {name: text for name, text in texts.items() if text.lower() not in _NO_FILE}
    recording = paths.recording(texts["recording"])
    if isinstance(recording, dict) and len(recording) < len(_SITE.findall(texts["recording"])):
        raise record.error("a site is given twice", "Give each site one file.", columns["recording"])
    first = next(iter(recording.values())) if isinstance(recording, dict) else recording
    titles = enumerate(record.header.titles)
    return Trial(
        subject=subject,
        name=texts["trial"] or stem(first.name),
        recording=recording,
        reference=paths.path(given["reference"]) if "reference" in given else None,
        labels=_labels(texts["labels"], paths),
        calibration=paths.recording(given["calibration"]) if "calibration" in given else None,
        neutral_s=_neutral_s(record, columns, mark),
        tasks=paths.path(given["tasks"]) if "tasks" in given else None,
        extra={
            title: record.text(index) for index, title in titles if title and index not in columns.values()
        },
        sensors=_by_site(record, columns.get("sensor_labels"), "thorax=LABEL"),
        forward=_by_site(record, columns.get("forward_axes"), "thorax=+z"),
        rate_hz=_number(record, columns.get("file_rate_hz"), mark),
        mapping=paths.path(given["mapping_file"]) if "mapping_file" in given else None,
        assessment=paths.path(given["assessment_file"]) if "assessment_file" in given else None,
        exclude=tuple(filter(None, map(str.strip, texts["exclude_tasks"].split(";")))),
        workday_h=_number(record, columns.get("projected_day_h"), mark),
        reverse_acc=tuple(map(site_name, re.findall(r"[^\s;,|]+", given.get("reversed_acc_sites", "")))),
    )


def _by_site(record: Record, index: int | None, example: str) -> dict[str, str]:
    before, *pairs = _SITE.split(record.text(index))
    if before.lower() not in _NO_FILE or not all(pairs):
        raise record.error("this is not SITE=VALUE", f"Write it as {example}, for each site.", index)
    return {site_name(site): value for site, value in zip(pairs[::2], pairs[1::2], strict=True)}


def _number(record: Record, index: int | None, mark: str) -> float | None:
    with record.placed(index or 0):
        value = cells.number(record.text(index), mark)
    return None if math.isnan(value) else value


def _labels(text: str, paths: _Paths) -> Path | str | None:
    """A file has a table's ending, or exists with another; any other text labels the whole recording."""
    name = text.strip("\"'")
    if stem(name) != name or ("." in name and os.path.isfile(paths.path(text))):  # noqa: PTH113 (never raises)
        return paths.path(text)
    return None if text.lower() in _EMPTY else text


def _neutral_s(record: Record, columns: dict[str, int], mark: str) -> tuple[float, float] | None:
    edges = []
    for name in _NEUTRAL:
        text = record.text(columns.get(name))
        with record.placed(columns.get(name, 0)):
            edges.append(cells.Clock().seconds(text) if ":" in text else cells.number(text, mark))
    start_s, end_s = edges
    if math.isnan(start_s) and math.isnan(end_s):
        return None
    if not start_s < end_s:
        given = (
            f"runs from {start_s:.12g} to {end_s:.12g} s"
            if start_s >= end_s
            else "has only a start or an end"
        )
        raise record.error(
            f"the neutral pose {given}",
            "Give neutral_start_s and a later neutral_end_s, or leave both empty.",
        )
    return start_s, end_s
