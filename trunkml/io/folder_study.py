"""A plain folder of recordings as a study."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from trunkml.errors import InputError
from trunkml.io.detect import readers_for, with_companions
from trunkml.io.files import stem, walk
from trunkml.io.folders import kind_of_results
from trunkml.io.mapping import ColumnMapping, read_mapping
from trunkml.io.settings import ReadSettings
from trunkml.io.sites import site_name
from trunkml.recording import Study, Trial
from trunkml.sites import LABELS
from trunkml.wording import counted

# A file with one of these endings that cannot be read is a failed recording; any other is something else.
_DATA_ENDINGS = (".csv", ".tsv", ".gz", ".parquet", ".zip", ".cwa", ".gt3x", ".bin", ".mvnx", ".sto", ".bvh")
_OTHER_KINDS = ("this is a table of", "this is a study", "these are optical")
_LIMB = r"(?:thigh|upper_arm)(?:_left|_right)?"
_LISTED = 5


def study_of_folder(folder: Path, read: ReadSettings, output: Path | None = None) -> Study:
    """Each file is a recording, and so are files that differ only in a site, and a device's own folder.

    The subject is the subfolder, or else the recording's name. NAME_tasks.csv holds the tasks of NAME.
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
    trials = []
    for place, name, recording in finder.recordings(folder):
        tasks = next(filter(Path.is_file, (place / f"{name}_tasks.{end}" for end in ("csv", "xlsx"))), None)
        within = place.relative_to(folder).parts if place.is_relative_to(folder) else ()
        trials.append(Trial(within[0] if within else name, name, recording, tasks=tasks))
    if not trials:
        raise InputError(
            "no study.csv and no recording in this folder", "Inspect one of its files to see why.", folder
        )
    others = [file.name for file in finder.passed_over if file not in {trial.tasks for trial in trials}]
    named = ", ".join(others[:_LISTED]) + (", ..." if len(others) > _LISTED else "")
    passed = f"{counted(len(others), 'file')} passed over, as not a recording: {named}"
    return Study(tuple(trials), None, (passed,) if others else ())


@dataclass
class _Finder:
    mapping: ColumnMapping | None
    labels: Mapping[str, str]
    files: list[Path] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)

    def recordings(self, folder: Path) -> Iterator[tuple[Path, str, Path | dict[str, Path]]]:
        """The folder that each recording lies in, its name, and its file or files."""
        if self._is_one_export(folder):
            yield folder.parent, folder.resolve().name, folder
            return
        entries = sorted({folder / file.relative_to(folder).parts[0] for file in self._under(folder)})
        exports = [
            own for own in entries if (self._is_recording if own.is_file() else self._is_one_export)(own)
        ]
        # One of a sensor's files brings those of its other signals.
        exports = [own for own in exports if own == min({*with_companions(own)} & {*exports})]
        by_name: dict[str, list[tuple[str | None, Path]]] = {}
        for export in exports:
            site, rest = self._site_in(stem(export.name))
            by_name.setdefault(rest, []).append((site, export))
        for name, group in by_name.items():
            by_site = {site: export for site, export in group if site}
            if len(by_site) == len(group) > 1:
                yield folder, name or folder.resolve().name, by_site
            else:
                yield from ((folder, stem(export.name), export) for _, export in group)
        for entry in entries:
            if entry.is_dir() and entry not in exports:
                yield from self.recordings(entry)

    def _under(self, folder: Path) -> list[Path]:
        return [file for file in self.files if file.is_relative_to(folder)]

    def _exports_in(self, path: Path) -> int:
        with ExitStack() as stack:
            return len(readers_for(path, self.mapping, stack))

    def _is_one_export(self, folder: Path) -> bool:
        """As from a phone, whose signals each have a file."""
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
            if file.suffix.lower() in _DATA_ENDINGS and not error.cause.startswith(_OTHER_KINDS):
                return True
        self.passed_over.append(file)
        return False

    def _site_in(self, name: str) -> tuple[str | None, str]:
        """The site that a name holds, by the user's labels or a known word, and the name without it."""
        patterns = {site_name(site): re.escape(label) for site, label in self.labels.items()}
        usual = [(site, word) for site, words in LABELS.items() for word in words.split()]
        for site, pattern in (*patterns.items(), (None, _LIMB), *usual):
            if found := re.search(rf"(?:^|[\W_]){pattern}(?![^\W_])", name, re.IGNORECASE):
                rest = (name[: found.start()] + name[found.end() :]).strip("_-. ")
                return site or site_name(found[0]), rest
        return None, name
