"""What trunkml raises when it cannot go on, and what it says when it can."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path


class InputError(ValueError):
    """Input that cannot be used. The message is one line: file, place, cause and remedy."""

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        file: str | PathLike[str] | None = None,
        place: str | None = None,
    ) -> None:
        super().__init__(cause, remedy, file, place)
        self.cause, self.remedy, self.file, self.place = cause, remedy, file, place

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        text = f"{where}: {self.cause}" if where else self.cause
        return " ".join(f"{text.rstrip('.')}. {self.remedy}".split())


def by_file_name(error: InputError) -> InputError:
    """Without the file's folders, for outputs and pages, where a user knows it by its name."""
    return InputError(error.cause, error.remedy, error.file and Path(error.file).name, error.place)


def in_words(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return str(InputError(error.strerror, "Check the path and its permissions.", error.filename))
    return str(error)


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Name the file in an error from code that sees only its values."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.file or file, error.place) from None


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result, with the sensor and time span it concerns."""

    code: str
    message: str
    site: str | None = None
    start_s: float | None = None
    end_s: float | None = None

    def shifted(self, shift_s: float) -> "Notice":
        """The same notice on a clock that shows `shift_s` more."""
        if self.start_s is None or self.end_s is None:
            return self
        return replace(self, start_s=self.start_s + shift_s, end_s=self.end_s + shift_s)

    def __str__(self) -> str:
        where = [self.site] if self.site else []
        if self.start_s is not None and self.end_s is not None:
            where.append(f"{self.start_s:.1f} to {self.end_s:.1f} s")
        return f"{', '.join(where)}: {self.message}" if where else self.message
