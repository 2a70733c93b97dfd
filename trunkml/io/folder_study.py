"""A plain folder of recordings as a study."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from trunkml.errors import InputError
from trunkml.io.detect import readers_for, with_companions
from trunkml.io.file_names import UNSURE_WORD, Named, named, recordings_among
from trunkml.io.files import stem, walk
from trunkml.io.folders import kind_of_results
from trunkml.io.intervals import subjects_in
from trunkml.io.mapping import ColumnMapping, read_mapping
from trunkml.io.settings import ReadSettings
from trunkml.io.tables.cells import key
from trunkml.recording import Study, Trial
from trunkml.wording import counted

# A file with one of these endings that cannot be read is a failed recording; any other is something else.
_DATA_ENDINGS = (".csv", ".tsv", ".gz", ".parquet", ".zip", ".cwa", ".gt3x", ".bin", ".mvnx", ".sto", ".bvh")
_TABLES = (".csv", ".xlsx", ".xls")
_OTHER_KINDS = ("this is a table of", "this is a study", "these are optical")
_OTHER_NAMES = re.compile(r"(^|_)(tasks|labels|participants|subjects|demographics|metadata|notes|readme)$")
_NO_SUBJECTS = re.compile(r"(raw_?|imu_?|sensor_?)?(data)?|recordings|exports?|csv")
_UNSURE = "files named back were taken as the upper back; for the lower, give --sensor pelvis=back"
_LISTED = 5


def study_of_folder(folder: Path, read: ReadSettings, output: Path | None = None) -> Study:
    """Each file is a recording, and so are files that differ only in a site, and a device's own folder.

    The subject is the subfolder, or else the recording's name.
    """
    finder = _Finder(None if read.mapping is None else read_mapping(read.mapping), read.sensors)
    finder.files = [
        file
        for file in walk(folder)
        if not (
            output and output.resolve() != folder.resolve() and output.resolve() in file.resolve().parents
        )
        and not any(kind_of_results(folder / parent) for parent in file.relative_to(folder).parents[:-1])
    ]
    found, trials = list(finder.recordings(folder)), []
    tables = {
        (own.parent, key(stem(own.name))): own for own in finder.passed_over if own.suffix.lower() in _TABLES
    }
    for place, name, recording in found:
        within = place.relative_to(folder).parts if place.is_relative_to(folder) else ()
        subject = next((part for part in within if not _NO_SUBJECTS.fullmatch(key(part))), name)
        is_alone = sum(place == other for other, *_ in found) == 1
        tasks = tables.get((place, key(f"{name}_tasks"))) or _shared_tasks(tables, place, subject, is_alone)
        trials.append(Trial(subject, name, recording, tasks=tasks))
    if not trials:
        raise InputError(
            "no study.csv and no recording in this folder", "Inspect one of its files to see why.", folder
        )
    others = [file.name for file in finder.passed_over if file not in {trial.tasks for trial in trials}]
    some = ", ".join(others[:_LISTED]) + (", ..." if len(others) > _LISTED else "")
    passed = f"{counted(len(others), 'file')} passed over, as not a recording: {some}"
    return Study(tuple(trials), None, (*dict.fromkeys(finder.warnings), *[passed] * bool(others)))


def _shared_tasks(
    tables: dict[tuple[Path, str], Path], place: Path, subject: str, is_alone: bool
) -> Path | None:
    """A table named "tasks" serves the subjects that it names, or else the only recording beside it."""
    for folder in (place, *place.parents):
        if table := tables.get((folder, "tasks")):
            subjects = subjects_in(table)
            if (folder == place and is_alone) if subjects is None else subject.casefold() in subjects:
                return table
    return None


@dataclass
class _Finder:
    mapping: ColumnMapping | None
    labels: Mapping[str, str]
    files: list[Path] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def recordings(self, folder: Path) -> Iterator[tuple[Path, str, Path | dict[str, Path]]]:
        """The folder that each recording lies in, its name, and its file or files."""
        if self._is_one_export(folder):
            yield folder.parent, folder.resolve().name, folder
            return
        exports, subfolders = self._contents(folder)
        own = [named(export, stem(export.name), self.labels) for export in exports]
        # Each site may have a folder, with a file for each recording.
        of_sites = [
            sub for sub in subfolders if (one := named(sub, sub.name, self.labels)).site and not one.rest
        ]
        if len({named(sub, sub.name, self.labels).site for sub in of_sites}) > 1:
            subfolders = [sub for sub in subfolders if sub not in of_sites]
            for sub in of_sites:
                exports, deeper = self._contents(sub)
                own += [named(export, f"{sub.name}_{stem(export.name)}", self.labels) for export in exports]
                subfolders += deeper
        for name, found in recordings_among(own):
            if isinstance(found, Named):
                yield folder, name, found.export
                continue
            if any(one.word == UNSURE_WORD and one.rank >= len(self.labels) for one in found.values()):
                self.warnings.append(_UNSURE)
            yield folder, name or folder.resolve().name, {site: one.export for site, one in found.items()}
        for subfolder in subfolders:
            yield from self.recordings(subfolder)

    def _entries(self, folder: Path) -> list[Path]:
        return sorted({folder / file.relative_to(folder).parts[0] for file in self._under(folder)})

    def _contents(self, folder: Path) -> tuple[list[Path], list[Path]]:
        """The exports that lie in a folder itself, and its other subfolders."""
        entries = self._entries(folder)
        exports = [
            own for own in entries if (self._is_recording if own.is_file() else self._is_one_export)(own)
        ]
        subfolders = [own for own in entries if own.is_dir() and own not in exports]
        # One of a sensor's files brings those of its other signals.
        return [own for own in exports if own == min({*with_companions(own)} & {*exports})], subfolders

    def _under(self, folder: Path) -> list[Path]:
        return [file for file in self.files if file.is_relative_to(folder)]

    def _exports_in(self, path: Path) -> int:
        with ExitStack() as stack:
            return len(readers_for(path, self.mapping, stack))

    def _is_one_export(self, folder: Path) -> bool:
        """As from a phone, whose signals each have a file; but not a folder around such a one."""
        return self._holds_one(folder) and not any(
            map(self._holds_one, filter(Path.is_dir, self._entries(folder)))
        )

    def _holds_one(self, folder: Path) -> bool:
        try:
            return self._exports_in(folder) == 1 and sum(map(self._reads, self._under(folder))) != 1
        except InputError:
            return False

    def _reads(self, file: Path) -> bool:
        try:
            return bool(self._exports_in(file))
        except InputError:
            return False

    def _is_recording(self, file: Path) -> bool:
        try:
            return bool(self._exports_in(file))
        except InputError as error:
            is_other = error.cause.startswith(_OTHER_KINDS) or _OTHER_NAMES.search(key(stem(file.name)))
            if file.suffix.lower() in _DATA_ENDINGS and not is_other:
                return True
        self.passed_over.append(file)
        return False
