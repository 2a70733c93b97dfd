"""Writing results: whole or not at all, and never over an input."""

import dataclasses
import gzip
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from enum import Enum
from os import PathLike
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from trunkml.errors import InputError, Notice
from trunkml.io import folders
from trunkml.io.csv_writer import csv_blocks

AnyPath = str | PathLike[str]
_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".json", ".html", ".zip", ".bz2", ".xz", ".tsv")


def write_table(frame: pd.DataFrame, path: AnyPath, decimals: int = 6) -> None:
    """Write CSV, or CSV.gz or Parquet if the name ends so. The index is left out.

    In CSV, `time_s` is exact, other columns of seconds keep at least six decimals, and NaN is an empty cell.
    """
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise InputError(
            f"tables are not written as {suffix}", "Name a .csv, .csv.gz or .parquet file.", path
        )
    with _staged_file(path) as staged:
        if suffix == ".parquet":
            frame.to_parquet(staged, index=False)
            return
        with staged.open("wb") as file:
            if suffix == ".gz":
                with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
                    packed.writelines(csv_blocks(frame, decimals))
            else:
                file.writelines(csv_blocks(frame, decimals))


def write_text(text: str, path: AnyPath) -> None:
    with _staged_file(path) as staged:
        staged.write_bytes(text.encode("utf-8", "replace"))


def write_json(value: object, path: AnyPath) -> None:
    write_text(json.dumps(plain(value), indent=2, allow_nan=False) + "\n", path)


def plain(value: Any) -> Any:
    """The same value in JSON's types. A frame becomes a list of rows, a notice its text, and NaN None."""
    match value:
        case Enum():
            return plain(value.value)
        case np.generic() | np.ndarray():
            return plain(value.tolist())
        case None | bool() | int() | str():
            return value
        case float():
            return value if math.isfinite(value) else None
        case Notice() | PurePath():
            return str(value)
        case pd.DataFrame():
            return plain(value.to_dict("records"))
        case Mapping() | pd.Series():
            return {str(key): plain(item) for key, item in value.items()}
        case list() | tuple() | range() | pd.Index():
            return [plain(item) for item in value]
        case set() | frozenset():
            return plain(sorted(value))
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"{type(value).__name__} has no JSON form")


def refuse_overwrite(outputs: Iterable[AnyPath], inputs: Iterable[AnyPath | None]) -> None:
    """Stop if an output is an input under any name, or is a file in an input folder."""
    taken = _identities(inputs)
    for output in map(Path, outputs):
        folders = output.resolve().parents if output.is_file() else ()
        if taken & _identities([output, *folders]):
            raise _overwrite_error(output)


@contextmanager
def staged_folder(folder: AnyPath, inputs: Iterable[AnyPath | None] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` if the block ends well. Other files there stay.

    No other run may write there meanwhile, and another command's results are not written over.
    """
    target = Path(folder)
    folders.refuse_file(target)
    with _scratch_path(target) as staging, folders.locked(target):
        staging.mkdir()
        yield staging
        folders.refuse_other_results(target, folders.kind_of_results(staging))
        moves = {target / file.relative_to(staging): file for file in sorted(staging.rglob("*"))}
        taken = _identities(inputs)
        for final, file in moves.items():
            if final.exists() and final.is_dir() != file.is_dir():
                raise InputError(
                    "this is in the way of an output", "Move it, or choose another output.", final
                )
            if file.is_file() and taken & _identities([final]):
                raise _overwrite_error(final)
        outdated = [file for file in folders.outdated_by(staging, target) if not taken & _identities([file])]
        folders.replace_all({**moves, **dict.fromkeys(outdated)}, staging / ".replaced")


@contextmanager
def _staged_file(path: AnyPath) -> Iterator[Path]:
    target = Path(path)
    if target.is_dir():
        raise InputError("this is a folder, and the output is a file", "Add a file name.", target)
    if target.exists() and not target.is_file():  # a pipe or a device must not be replaced
        yield target
        return
    target = target.resolve() if target.is_symlink() else target
    with _scratch_path(target.parent) as staged:
        yield staged
        with folders.in_use_reported(target):
            staged.replace(target)


@contextmanager
def _scratch_path(folder: Path) -> Iterator[Path]:
    """An unused name in a folder. Folders made for it are removed again if they stay empty."""
    made = [parent for parent in (folder, *folder.parents) if not parent.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    scratch = folder / f".partial-{uuid.uuid4().hex[:12]}"
    try:
        yield scratch
    except OSError as error:
        if error.filename and Path(error.filename) == scratch:
            error.filename = str(folder)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            scratch.unlink(missing_ok=True)
            for parent in made:
                parent.rmdir()


def _identities(paths: Iterable[AnyPath | None]) -> set[object]:
    """Device and inode see through links, relative paths and letter case. Some drives have no inodes."""
    found: set[object] = set()
    for path in filter(None, paths):
        with suppress(OSError):
            status = os.stat(path)  # noqa: PTH116
            by_name = os.path.normcase(os.path.realpath(path))
            found.add((status.st_dev, status.st_ino) if status.st_ino else by_name)
    return found


def _overwrite_error(output: Path) -> InputError:
    return InputError("the output would overwrite an input", "Choose another output.", output)
