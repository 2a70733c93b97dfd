"""Output folders: one run at a time, one kind of result, and replaced whole or not at all."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from trunkml.errors import InputError

# Each command's results are known by files that only it writes together, also those of earlier releases.
_KINDS = {
    "score": ("bouts.csv", "summary.json"),
    "evaluate": ("confusion.csv", "summary.json"),
    "compare": ("differences.csv", "chosen.csv"),
    "validate": ("lags.csv", "summary.json"),
    "a clinical protocol": ("events.csv", "summary.json"),
}
# What an earlier run wrote in another form, and would pass for this one's.
_OTHER_FORMS = {
    "report.html": "report.pdf",
    **{f"{table}.csv": f"{table}.parquet" for table in ("angles", "postures")},
    **{f"{table}.parquet": f"{table}.csv" for table in ("angles", "postures")},
}
_HELD: ContextVar[frozenset[Path]] = ContextVar("held folders", default=frozenset())


def kind_of_results(folder: Path) -> str | None:
    """The command whose report is in a folder."""
    if not (folder / "report.html").is_file():
        return None
    with suppress(OSError), (folder / "summary.csv").open("rb") as table:
        if table.read(20).removeprefix(b"\xef\xbb\xbf").startswith(b"subject"):
            return "batch"
    return next((kind for kind, names in _KINDS.items() if all((folder / n).is_file() for n in names)), None)


def refuse_file(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, and the output is a folder", "Choose another output.", folder)


def refuse_other_results(folder: Path, kind: str | None) -> None:
    if kind and (held := kind_of_results(folder)) not in (None, kind):
        raise InputError(
            f"this folder holds the results of {held}, whose report would be overwritten",
            "Choose another output, or move them first.",
            folder,
        )


def outdated_by(staging: Path, folder: Path) -> list[Path]:
    """The files of an earlier run that the staged ones do not replace, and yet make wrong."""
    if not kind_of_results(folder) or not kind_of_results(staging):
        return []
    return [
        folder / other
        for name, other in _OTHER_FORMS.items()
        if (staging / name).exists() and not (staging / other).exists() and (folder / other).is_file()
    ]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lets go of the lock if this process is killed."""
    if (place := folder.resolve()) in _HELD.get():
        yield
        return
    try:
        handle = _lock(place)
    except (BlockingIOError, FileExistsError):
        raise InputError(
            "another run is writing to this folder", "Wait for it to end, or choose another output.", folder
        ) from None
    except OSError:  # some network drives have no locks
        handle = None
    token = _HELD.set(_HELD.get() | {place})
    try:
        yield
    finally:
        _HELD.reset(token)
        if handle is not None:
            os.close(handle)


def _lock(folder: Path) -> int:
    if sys.platform == "win32":
        return os.open(folder / ".writing", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(handle)
        raise
    return handle


def replace_all(moves: Mapping[Path, Path | None], spare: Path) -> None:
    """Give each path its new file or folder, or remove it for None. If one fails, all are as they were."""
    spare.mkdir()
    undo: list[Callable[[], object]] = []
    try:
        for index, (final, new) in enumerate(moves.items()):
            _replace(final, new, spare / str(index), undo)
    except BaseException:
        for step in reversed(undo):
            with suppress(OSError):
                step()
        raise


def _replace(final: Path, new: Path | None, kept: Path, undo: list[Callable[[], object]]) -> None:
    if new and new.is_dir():
        if not final.exists():
            final.mkdir()
            undo.append(final.rmdir)
        return
    with in_use_reported(final):
        if existed := final.exists():
            try:
                os.link(final, kept)
            except OSError:  # memory sticks have no links
                shutil.copy2(final, kept)
        if new:
            new.replace(final)
        else:
            final.unlink()
    undo.append((lambda: kept.replace(final)) if existed else final.unlink)


@contextmanager
def in_use_reported(path: Path) -> Iterator[None]:
    """On Windows a file that is open in Excel cannot be replaced."""
    try:
        yield
    except PermissionError:
        raise InputError(
            "it cannot be replaced, so nothing was written",
            "Close it in other programs, such as Excel, or check its permissions; then run again.",
            path,
        ) from None
