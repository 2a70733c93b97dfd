"""Files on their way into the project. They wait in a hidden folder until the readers have seen them."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

from trunkml.app.folder import safe_name
from trunkml.app.project import Project, study_in
from trunkml.errors import InputError, by_file_name
from trunkml.io import limits
from trunkml.io.files import damage_reported, open_zip, single_file, walk

WAITING = ".incoming-"
MAX_DROP_BYTES = 30 * 10**9  # two weeks of two sensors at 100 Hz, as text
SPARE_DISK_BYTES = 200 * 10**6


@dataclass
class Drop:
    """The files that arrive together."""

    folder: Path
    files: int = 0
    size_bytes: int = 0

    def place(self, name: str, size_bytes: int, under: Path | None = None) -> Path:
        """Where a file of this name and size may be written. Whatever the name, that is in the drop."""
        parts = [safe_name(part) for part in re.split(r"[/\\]", name) if part.strip(". ")]
        self.files, self.size_bytes = self.files + 1, self.size_bytes + size_bytes
        if self.size_bytes > MAX_DROP_BYTES or self.files > limits.MAX_FILES:
            most = f"{limits.size_text(MAX_DROP_BYTES)} or {limits.MAX_FILES} files"
            raise InputError(f"more than the limit of {most} at once", "Add fewer at a time.", name)
        if size_bytes > shutil.disk_usage(self.folder).free - SPARE_DISK_BYTES:
            raise InputError("the disk has no room for it", "Free some space.", name)
        if not 0 < len(parts) <= limits.MAX_FOLDER_DEPTH:
            raise InputError("no name, or folders nested too deep", "Add one recording's folder.", name)
        path = (under or self.folder).joinpath(*parts)
        if path.exists():
            raise InputError("two files have this name", "Add them one at a time.", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def copy(self, project: Project, name: str) -> None:
        """Take in a file or folder that already lies in the project."""
        path = project.inside(name)
        for file in walk(path) if path.is_dir() else [path]:
            target = self.place(file.relative_to(path.parent).as_posix(), project.inside(file).stat().st_size)
            shutil.copyfile(file, target)

    def is_in_a_study(self, path: Path) -> bool:
        """If so, the study may name it, and it has to stay as it is."""
        return any(study_in(self.folder / parent) for parent in path.relative_to(self.folder).parents)

    def unpack(self) -> None:
        for path in walk(self.folder):
            if path.suffix.lower() != ".zip" or self.is_in_a_study(path):
                continue
            target = path.with_name(safe_name(path.stem))
            target = Path(mkdtemp(dir=path.parent)) / target.name if target.exists() else target
            with open_zip(single_file(path)) as archive, damage_reported("zip file", str(path)):
                for member in archive.infolist():
                    if member.is_dir() or re.search(r"(^|[/\\])(\.[^./\\]|__MACOSX)", member.filename):
                        continue
                    place = self.place(member.filename, member.file_size, target)
                    with archive.open(member) as packed, place.open("xb") as unpacked:
                        shutil.copyfileobj(packed, unpacked)
            if target.exists():
                path.unlink()


class Drops:
    """The drops that have begun and not yet ended, by name."""

    def __init__(self, project: Project) -> None:
        self._root, self._open = project.root, dict[str, Drop]()

    def begin(self) -> str:
        folder = Path(mkdtemp(prefix=WAITING, dir=self._root))
        self._open[folder.name] = Drop(folder)
        return folder.name

    def named(self, name: str) -> Drop:
        if name not in self._open:
            raise InputError("these files are no longer expected", "Add them again.")
        return self._open[name]

    @contextmanager
    def ending(self, name: str) -> Iterator[Drop]:
        """What has not been moved out of the drop by the end of the block is deleted."""
        drop = self.named(name)
        try:
            yield drop
        except InputError as error:
            raise by_file_name(error) from None
        finally:
            self._open.pop(name, None)
            shutil.rmtree(drop.folder, ignore_errors=True)

    def clear(self) -> None:
        for folder in self._root.glob(f"{WAITING}*"):
            shutil.rmtree(folder, ignore_errors=True)
