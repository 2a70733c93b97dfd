"""A project is a folder with a study table. The table is read anew for each request, and is all the state."""

import shutil
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from trunkml.app.folder import Folder
from trunkml.errors import InputError
from trunkml.io.csv_writer import csv_blocks
from trunkml.io.outputs import write_text
from trunkml.io.study import read_study
from trunkml.recording import Trial
from trunkml.workflows.scoring.folder_names import folder_names

STUDY, ORIGINAL_STUDY, RECORDINGS = "study.csv", "study.original.csv", "recordings"
GROUPS = ("before", "after")


def study_in(folder: Path) -> Path | None:
    tables = (folder / f"study.{ending}" for ending in ("csv", "xlsx", "tsv", "txt"))
    return next(filter(Path.is_file, tables), None)


def is_simulated(trial: Trial) -> bool:
    return trial.extra.get("origin") == "simulated"


class Project(Folder):
    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self.lock = threading.RLock()

    def trials(self) -> dict[str, Trial]:
        """Each row under a key that also names its results."""
        with self.lock:
            table = study_in(self.root)
            trials = read_study(self.inside(table)).trials if table else ()
        return dict(zip(folder_names(list(map(self._as_named, trials))), trials, strict=True))

    def trial(self, key: str) -> Trial:
        """A row whose files all lie in the folder."""
        trial = self._row(self.trials(), key)
        self.files_of(trial)
        return trial

    def add(self, trials: Iterable[Trial]) -> list[str]:
        with self.lock:
            known = list(self.trials().values())
            self._save([*known, *trials])
            return list(self.trials())[len(known) :]

    def change(self, key: str, change: Callable[[Trial], Trial]) -> str:
        """Returns the row's key, which may have changed with it."""
        with self.lock:
            trials = self.trials()
            trials[key] = change(self._row(trials, key))
            order = _baseline_first(trials)
            self._save([trials[own] for own in order])
            return list(self.trials())[order.index(key)]

    def remove(self, keys: Iterable[str]) -> None:
        """The rows go, and their files stay."""
        with self.lock:
            gone = set(keys)
            self._save([trial for key, trial in self.trials().items() if key not in gone])

    def is_named_once(self, path: Path) -> bool:
        return sum(trial.files.count(path) for trial in self.trials().values()) == 1

    def may_replace(self, path: object, folder: str, opening: str) -> bool:
        """Only a file that the app wrote, known by its folder and opening, and that one row alone names."""
        return (
            isinstance(path, Path)
            and path.parent == self.root / folder
            and self.inside(path).is_file()
            and path.read_bytes().startswith(opening.encode())
            and self.is_named_once(path)
        )

    def _row(self, trials: Mapping[str, Trial], key: str) -> Trial:
        if key not in trials:
            raise InputError("this recording is no longer in the study", "Load the page again.", STUDY)
        return trials[key]

    def _as_named(self, trial: Trial) -> Trial:
        """A recording that was added here goes by its folder, as file names repeat."""
        path = trial.recording
        is_added = isinstance(path, Path) and path.parent.parent == self.root / RECORDINGS
        return replace(trial, recording=path.parent) if isinstance(path, Path) and is_added else trial

    def _save(self, trials: list[Trial]) -> None:
        path, original, table = self.inside(STUDY), self.inside(ORIGINAL_STUDY), study_in(self.root)
        if not trials and table and table != path:
            raise InputError("the app does not change this table", "Remove its last row yourself.", table)
        is_hand_made = table == path and path.read_bytes() != self._table(self.trials().values())
        if is_hand_made and not original.exists():  # its titles and comments would be lost
            shutil.copyfile(path, original)
        if trials:
            write_text(self._table(trials).decode(), path)
        else:
            path.unlink(missing_ok=True)  # a study without rows is not valid

    def _table(self, trials: Iterable[Trial]) -> bytes:
        trials = list(trials)
        own = pd.DataFrame([self._cells(trial) for trial in trials], dtype=object).dropna(axis=1, how="all")
        carried = pd.DataFrame([dict(trial.extra) for trial in trials], own.index, dtype=object)
        return b"".join(csv_blocks(pd.concat([own, carried], axis=1), 6))

    def _cells(self, trial: Trial) -> dict[str, Any]:
        def cell(value: Any) -> Any:
            if isinstance(value, Mapping):
                return " ".join(f"{site}={cell(own)}" for site, own in value.items()) or None
            if isinstance(value, Path):
                return self.shown(value)
            return float(value) if isinstance(value, int) else value  # as it will be read back

        start_s, end_s = trial.neutral_s or (None, None)
        values = {
            "subject": trial.subject,
            "trial": trial.name,
            **{name: getattr(trial, name) for name in ("recording", "reference", "calibration")},
            "sensor_labels": trial.sensors,
            "file_rate_hz": trial.rate_hz,
            "mapping_file": trial.mapping,
            "forward_axes": trial.forward,
            "reversed_acc_sites": " ".join(trial.reverse_acc) or None,
            "neutral_start_s": start_s,
            "neutral_end_s": end_s,
            "tasks": trial.tasks,
            "exclude_tasks": "; ".join(trial.exclude) or None,
            "labels": trial.labels,
            "assessment_file": trial.assessment,
            "projected_day_h": trial.workday_h,
        }
        return {name: cell(value) for name, value in values.items()}


def _baseline_first(trials: Mapping[str, Trial]) -> list[str]:
    """A batch compares with the group that comes first in the study."""
    order = list(trials)
    grouped = [key for key in order if trials[key].extra.get("group") in GROUPS]
    if before := [key for key in grouped if trials[key].extra["group"] == GROUPS[0]]:
        place = order.index(grouped[0])
        order.remove(before[0])
        order.insert(place, before[0])
    return order
