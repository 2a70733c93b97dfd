"""Digests of file contents and settings, for deciding whether stored results still hold."""

import hashlib
import json
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from trunkml.io.outputs import plain
from trunkml.version import __version__


def fingerprint(files: Iterable[str | PathLike[str]], *settings: object) -> str:
    """Changes with the files' names and contents, the settings and trunkml's version, but not with a move.

    A folder counts with every file in it. Settings are dataclasses or plain values.
    """
    contents = [_contents(Path(file)) for file in files]
    text = json.dumps([__version__, contents, plain(settings)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _contents(path: Path) -> dict[str, str]:
    # Names count because readers take sites and formats from them, and outputs quote them.
    files = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
    return {file.relative_to(path.parent).as_posix(): _digest(file) for file in files}


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # left to the reader, which can say what is wrong
        return "unreadable"
