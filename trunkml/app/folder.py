"""The project's folder, and the rule that nothing outside it is read or written."""

import os
import re
from itertools import count
from pathlib import Path

from trunkml.errors import InputError, in_words
from trunkml.io.files import walk
from trunkml.io.read import source_files
from trunkml.recording import Trial

LONGEST_NAME = 120
_NOT_ON_WINDOWS = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', re.IGNORECASE)


class Folder:
    def __init__(self, root: Path) -> None:
        if root.exists() and not root.is_dir():
            raise InputError("this is a file, and a project is a folder", "Name the folder it is in.", root)
        root.mkdir(parents=True, exist_ok=True)
        self.root = root.resolve()

    def inside(self, path: Path | str) -> Path:
        """The path, taken from the folder, if it leads to a place within it, links included."""
        whole = self.root / path
        if "\0" in str(path) or not whole.resolve().is_relative_to(self.root):
            raise InputError(
                "this lies outside the project's folder, and the app keeps to that folder",
                "Copy it in, or use the command line.",
                path,
            )
        return whole

    def files_of(self, trial: Trial) -> list[Path]:
        """Every file that a row of the study would read."""
        named = [file for path in trial.files for file in source_files(self.inside(path))]
        return [self.inside(file) for path in named for file in (walk(path) if path.is_dir() else [path])]

    def unused(self, parent: str, name: str, ending: str = "") -> Path:
        """A path in a subfolder at which there is nothing yet, whatever the letter case."""
        folder = self.inside(parent)
        folder.mkdir(exist_ok=True)
        taken, name = {entry.name.casefold() for entry in folder.iterdir()}, safe_name(name)
        names = (f"{name}-{number}{ending}" if number > 1 else name + ending for number in count(1))
        return folder / next(own for own in names if own.casefold() not in taken)

    def shown(self, path: Path) -> str:
        """As a study table or a command names it from this folder."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def message(self, error: Exception) -> str:
        """As the command line words it when it is run in this folder."""
        return in_words(error).replace(f"{self.root}{os.sep}", "")


def safe_name(name: str) -> str:
    """A visible file name that every system allows. A long one keeps its end, which says the format."""
    return _NOT_ON_WINDOWS.sub("_", name[-LONGEST_NAME:].strip(". ")) or "unnamed"
