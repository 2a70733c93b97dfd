"""Files on disk, gzipped or inside a zip, behind one interface that holds them to the limits."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

from trunkml.errors import InputError
from trunkml.io import limits

_START_BYTES = 2**18
_CHUNK_BYTES = 2**22
_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_ENDINGS = re.compile(
    r"(?<=.)(\.(csv|tsv|txt|dat|parquet|xls[xm]?|sto|mvnx|c3d|trc|bvh|cwa|gt3x|bin|json|unisens|gz|zip))+$",
    re.IGNORECASE,
)


def stem(name: str) -> str:
    """A file name without the endings that say its format."""
    return _ENDINGS.sub("", name)


@contextmanager
def memory_reported(shown: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError("too large for this computer's memory", "Split it into parts.", shown) from None


@contextmanager
def damage_reported(kind: str, shown: str) -> Iterator[None]:
    """Parsers of binary formats raise all sorts of things on a damaged file; all mean the same to a user."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except PermissionError:
        raise InputError(
            "no permission to read it", "Close it in other programs, or check its permissions.", shown
        ) from None
    except Exception as error:
        raise InputError(f"this {kind} is damaged or cut off", "Export or copy it again.", shown) from error


@dataclass(frozen=True)
class File:
    """A file, or a member of the zip at `path`."""

    path: Path
    stored_bytes: int
    member: str | None = None
    archive: zipfile.ZipFile | None = None

    @property
    def shown(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def location(self) -> Path:
        return self.path.absolute() / (self.member or "").replace("\\", "/").lstrip("/")

    @property
    def name(self) -> str:
        return self.location.name

    @cached_property
    def start(self) -> bytes:
        """The first bytes, by which formats are recognised."""
        return next(self.chunks(), b"")

    def chunks(self) -> Iterator[bytes]:
        """The unpacked contents, a piece at a time."""
        with damage_reported("file", self.shown), ExitStack() as stack:
            stored: Any = stack.enter_context(self._open())
            stream = stored
            if stream.peek(2)[:2] == _GZIP:
                stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
                if stream.peek(4).startswith((_GZIP, *_ZIP)):
                    raise _nesting_error(self.shown)
            total = 0
            while chunk := stream.read(_CHUNK_BYTES if total else _START_BYTES):
                total += len(chunk)
                check_unpacked(total, min(stored.tell(), self.stored_bytes), self.shown)
                yield chunk

    def records(self, size_bytes: int) -> Iterator[bytes]:
        """The contents in pieces of whole records. A last one that is cut off is left out."""
        rest = b""
        for chunk in self.chunks():
            data = rest + chunk
            end = len(data) - len(data) % size_bytes
            rest = data[end:]
            yield data[:end]

    def contents(self, limit_bytes: int) -> bytes:
        whole = bytearray()
        for chunk in self.chunks():
            whole += chunk
            check_size(max(len(whole), self.stored_bytes), limit_bytes, self.shown)
        return bytes(whole)

    def seekable(self) -> IO[bytes]:
        """For formats that keep their index at the end."""
        if self.member is None:
            with self.path.open("rb") as stream:
                if stream.read(2) != _GZIP:
                    return self.path.open("rb")
        return io.BytesIO(self.contents(limits.MAX_IN_MEMORY_BYTES))

    def _open(self) -> IO[bytes]:
        if self.archive and self.member:
            return self.archive.open(self.member)
        return self.path.open("rb")


def check_size(size_bytes: int, limit_bytes: int, shown: str) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"larger than the limit of {limits.size_text(limit_bytes)}", "Split it into parts.", shown
        )


def check_unpacked(unpacked_bytes: int, stored_bytes: int, shown: str) -> None:
    if unpacked_bytes > max(limits.ALWAYS_UNPACKED_BYTES, limits.MAX_PACKING_RATIO * stored_bytes):
        raise InputError(
            f"unpacks to more than the limit of {limits.MAX_PACKING_RATIO} times its size",
            "If you trust it, unpack it yourself first.",
            shown,
        )
    check_size(unpacked_bytes, limits.MAX_FILE_BYTES, shown)


def single_file(path: Path) -> File:
    """The file at a path, which must exist and hold something."""
    try:
        exists = path.exists()
    except OSError:  # such as a name that is too long
        exists = False
    if not exists:
        raise InputError("no such file or folder", "Check the path.", path)
    if not path.is_file():
        raise InputError("not a file", "Name a file on disk, not a folder, pipe or device.", path)
    file = File(path, path.stat().st_size)
    check_size(file.stored_bytes, limits.MAX_FILE_BYTES, file.shown)
    if not file.start.strip(b" \t\r\n\xef\xbb\xbf\xff\xfe"):
        raise InputError("the file is empty", "Export it again.", path)
    return file


def open_zip(file: File) -> zipfile.ZipFile:
    with damage_reported("zip file", file.shown):
        archive = zipfile.ZipFile(file.seekable() if file.member else file.path)
    members = archive.infolist()
    _check_count(len(members), file.shown)
    check_unpacked(sum(member.file_size for member in members), file.stored_bytes, file.shown)
    if any(member.flag_bits & 1 for member in members):
        raise InputError("the zip file has a password", "Unpack it first.", file.shown)
    return archive


def is_workbook(file: File) -> bool:
    if not file.start.startswith(_ZIP):
        return False
    with open_zip(file) as archive:
        return "xl/workbook.xml" in archive.namelist()


def files_in(path: Path, stack: ExitStack) -> list[File]:
    """A file itself, or what a folder or zip holds. Zips stay open until the stack closes."""
    if path.is_dir():
        found = [File(entry, entry.stat().st_size) for entry in walk(path)]
        for file in found:
            check_size(file.stored_bytes, limits.MAX_FILE_BYTES, file.shown)
    else:
        found = [single_file(path)]
    files = [inner for file in found for inner in _unzipped(file, stack)]
    _check_count(len(files), str(path))
    return files


def walk(folder: Path) -> list[Path]:
    """The visible files under a folder, in order of name."""
    files: list[Path] = []
    level, count = [folder], 0
    for _ in range(limits.MAX_FOLDER_DEPTH + 1):
        entries = []
        for entry in (entry for parent in level for entry in parent.iterdir()):
            count += 1
            _check_count(count, str(folder))
            if not _hidden(entry.name):
                entries.append(entry)
        files += [entry for entry in entries if entry.is_file()]
        level = [entry for entry in entries if entry.is_dir() and not entry.is_symlink()]
    if level:
        raise _depth_error(str(folder))
    return sorted(files)


def _unzipped(file: File, stack: ExitStack) -> list[File]:
    if not file.start.startswith(_ZIP) or is_workbook(file):
        return [file]
    archive = stack.enter_context(open_zip(file))
    members = []
    for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
        parts = PurePosixPath(entry.filename.replace("\\", "/")).parts
        if len(parts) > limits.MAX_FOLDER_DEPTH + 1:
            raise _depth_error(file.shown)
        if parts and entry.file_size and not any(map(_hidden, parts)):
            stored_bytes = min(entry.compress_size, file.stored_bytes)
            member = File(Path(file.shown), stored_bytes, entry.filename, archive)
            if member.name.lower().endswith(".zip"):
                raise _nesting_error(member.shown)
            is_gt3x = member.name.lower().endswith(".gt3x") and not file.member
            members += _unzipped(member, stack) if is_gt3x else [member]
    return members


def _hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _check_count(count: int, shown: str) -> None:
    if count > limits.MAX_FILES:
        raise InputError(
            f"holds more than the limit of {limits.MAX_FILES} files", "Name one recording's files.", shown
        )


def _depth_error(shown: str) -> InputError:
    return InputError(
        f"folders are nested past the limit of {limits.MAX_FOLDER_DEPTH}",
        "Name one recording's folder.",
        shown,
    )


def _nesting_error(shown: str) -> InputError:
    return InputError(
        "an archive nested in an archive is past the limit", "Unpack the outer one first.", shown
    )
