"""From dropped files to rows of the study."""

import os
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import mkdtemp

from trunkml.app.drops import Drop
from trunkml.app.folder import safe_name
from trunkml.app.project import RECORDINGS, Project, is_simulated, study_in
from trunkml.app.viewing import Viewer
from trunkml.errors import InputError, by_file_name
from trunkml.io.files import single_file, stem, walk
from trunkml.io.folder_study import study_of_folder
from trunkml.io.mapping import read_mapping
from trunkml.io.read import source_files
from trunkml.io.settings import ReadSettings
from trunkml.io.study import read_study
from trunkml.io.times import RateUnknownError
from trunkml.recording import Trial

FIRST_SUBJECT = "P01"
_SERIAL = re.compile(r"[_-]0[0-9a-f]{7}$", re.IGNORECASE)


@dataclass
class Intake:
    """Sorts one drop into recordings. `notes` says what was left out, in the readers' words."""

    project: Project
    viewer: Viewer
    drop: Drop
    mapping: Path | None = None
    added: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def run(self) -> None:
        try:
            self.drop.unpack()
            self._find_mapping()
            if not (entries := _entries(self.drop.folder)):
                raise InputError("there are no files to add", "Choose the sensors' exports.")
            self._sort(_together(entries))
        except InputError as error:
            self._note(error)

    def _find_mapping(self) -> None:
        files = walk(self.drop.folder)
        settings = [file for file in files if file.suffix == ".toml" and not self.drop.is_in_a_study(file)]
        if len(settings) == 1 < len(files) and b"[sensors" in single_file(settings[0]).start:
            read_mapping(settings[0])
            self.mapping = settings[0].rename(self.project.unused("mappings", settings[0].stem, ".toml"))

    def _sort(self, path: Path) -> None:
        """A folder is one recording if the readers can join its files. Otherwise its parts are tried."""
        while path.is_dir() and not study_in(path) and len(entries := _entries(path)) == 1:
            path = entries[0]
        if path.is_dir() and study_in(path):
            self._keep_study(path)
            return
        failure, paired = None, self._named_by_site(path)
        may_be_one = path.is_file() or not (
            len(set(paired.values())) > 1 or self._holds_whole_recordings(path)
        )
        if may_be_one and not (failure := self._failure(path)):
            self._keep(path)
            return
        parts = _parts(path, paired) if path.is_dir() else []
        if failure and len(parts) < 2:
            self._note(failure)
            return
        known = len(self.added)
        for part in parts:
            self._sort(_together(part))
        if failure and len(self.added) > known + 1:
            reason = by_file_name(InputError(failure.cause, "", failure.file))
            self.notes.append(f"The files do not make one recording, so they were added as several. {reason}")

    def _named_by_site(self, path: Path) -> dict[Path, str]:
        """For files whose names differ only in a site, as a batch pairs them: the name that they share."""
        try:
            trials = study_of_folder(path, ReadSettings(mapping=self.mapping)).trials if path.is_dir() else ()
        except InputError:
            return {}
        return {
            file: own.name
            for own in trials
            if isinstance(own.recording, dict)
            for file in own.recording.values()
        }

    def _holds_whole_recordings(self, folder: Path) -> bool:
        """Asked first, as joining would read every shift of a study before it refuses them."""
        for file in walk(folder):
            with suppress(InputError):
                return len(self.viewer.opened(file, ReadSettings(mapping=self.mapping)).labels) > 1
        return False

    def _failure(self, path: Path) -> InputError | None:
        try:
            self.viewer.opened(path, ReadSettings(mapping=self.mapping))
        except RateUnknownError:
            return None  # the page asks for it
        except InputError as error:
            return error
        return None

    def _keep(self, path: Path) -> None:
        with self.project.lock:
            home = self.project.unused(RECORDINGS, stem(path.name))
            if path.is_file():
                home.mkdir()
            kept = path.rename(home / path.name if path.is_file() else home)
            # The same person until the user says otherwise: an invented one would flatter a classifier.
            real = [trial.subject for trial in self.project.trials().values() if not is_simulated(trial)]
            trial = Trial(real[-1] if real else FIRST_SUBJECT, home.name, kept, mapping=self.mapping)
            self.added += self.project.add([trial])

    def _keep_study(self, path: Path) -> None:
        with self.project.lock:
            home = path.rename(self.project.unused("studies", path.name))
            try:
                self.added += self.project.add(read_study(home).trials)
            except InputError as error:
                home.rename(path)
                self._note(error)

    def _note(self, error: InputError) -> None:
        self.notes.append(str(by_file_name(error)))


def _entries(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))


def _parts(folder: Path, paired: dict[Path, str]) -> list[list[Path]]:
    """Each subfolder, and the files that belong together: one trial's Xsens files, or a phone's streams."""
    parts = defaultdict(list)
    for entry in _entries(folder):
        first = min(source_files(entry))
        parts[entry.is_dir(), paired.get(entry) or _SERIAL.sub("", first.stem), first.suffix].append(entry)
    return list(parts.values())


def _together(entries: list[Path]) -> Path:
    """The one entry, or a new folder for all of them, named by what their names share."""
    if len(entries) == 1:
        return entries[0]
    stems = [_SERIAL.sub("", stem(entry.name)) for entry in entries]
    shared = os.path.commonprefix(stems).strip("_- ")  # noqa: RUF071 (names, not paths)
    folder = Path(mkdtemp(dir=entries[0].parent)) / safe_name(shared if len(shared) > 1 else "recording")
    folder.mkdir()
    for entry in entries:
        entry.rename(folder / entry.name)
    return folder
