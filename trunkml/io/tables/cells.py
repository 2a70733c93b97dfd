"""One cell's text as a name, a number or a time. A cell that is unclear raises `CellError`."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from trunkml.errors import InputError

DAY_S = 86_400.0
LARGEST_NUMBER = 1e20  # beyond nanoseconds since 1970; no measurement comes near it
MISSING = ("", "nan", "-nan", "-nan(ind)", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "-", "1.#qnan")

_RAW_BYTES = re.compile("[\udc80-\udcff]+")
_WESTERN = re.compile("[À-ÿŠšŽžŒœ°µ²©€§ªº\u2018\u2019“”\u2013—…\xa0]+")
_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\ufeff\u200b]")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")
_NUMBER = re.compile(r"[+\u2212-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_WITH_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:([., '])\d{3})(?:\1\d{3})*(?!\1)([.,]\d+)?")
_CLOCK = re.compile(
    r"(?:(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})[T _]+|(\d+) days?,? )?"
    r"(?:(\d{1,3}):)?(\d{1,2}):(\d\d|\d(?=:))([.,]\d+|:\d{1,3})?\s*([AP]M)?\s*(?:Z|UTC|([+-]\d\d):?(\d\d))?",
    re.IGNORECASE,
)


class CellError(InputError):
    """Whoever reads the table adds the file and the place."""


def shown(cell: str) -> str:
    """A cell, short and printable, for a message."""
    text = western(cell).strip()
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def title(cell: str) -> str:
    """Text whose exact letters do not matter, such as a column name."""
    return " ".join(_CONTROLS.sub("", unicodedata.normalize("NFC", western(cell))).split())


def key(cell: str) -> str:
    """A name without case, spaces or punctuation: "Time (s)" and " TIME_S" are both time_s."""
    text = unicodedata.normalize("NFKC", title(cell).replace("°", " deg")).casefold()
    return re.sub(r"[\W_]+", "_", text).strip("_")


def text(cell: str) -> str:
    """A user's text. Bytes that are not UTF-8 are read as Windows-1252 if that gives Western words."""
    for run in _RAW_BYTES.finditer(cell):
        letters, before = western(run[0]), cell[: run.start()][-1:]
        longest = 2 if re.search("[A-Za-z]", cell) else 1
        capital_in_word = before.islower() and letters[0].isupper()
        if len(letters) > longest or capital_in_word or not _WESTERN.fullmatch(letters):
            raise CellError(
                "the text is not UTF-8, and its encoding (code page) cannot be told",
                'Save the table as "CSV UTF-8" or as xlsx.',
            )
    cleaned = _CONTROLS.sub("", unicodedata.normalize("NFC", western(cell)))
    # An apostrophe is how a spreadsheet, and our own output, keeps text from being a formula.
    return re.sub(r"^'(?=[=+\-@])", "", re.sub(r"[\t\r\n\xa0]+", " ", cleaned).strip())


def western(cell: str) -> str:
    """With the bytes that are not UTF-8 read as Windows-1252."""
    return _RAW_BYTES.sub(
        lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), cell
    )


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark that most cells use, not counting those such as 1,234 that could be either."""
    marks = [
        found[1]
        for cell in map(str.strip, cells)
        if (found := _DECIMAL.fullmatch(cell)) and not _GROUPED.fullmatch(cell)
    ]
    if not marks:
        return "," if delimiter == ";" else "."
    return max(".,", key=marks.count)


def number(cell: str, mark: str = ".") -> float:
    """NaN for an empty cell. `mark` is the table's decimal mark."""
    if ("," if mark == "." else ".") not in cell and "_" not in cell:
        with suppress(ValueError):
            value = float(cell.replace(",", "."))
            if not abs(value) >= LARGEST_NUMBER:
                return value
    plain = unicodedata.normalize("NFKC", western(cell)).replace("\u2212", "-").strip("\"' \t\ufeff")
    if plain.lower() in MISSING:
        return math.nan
    if _GROUPED.fullmatch(plain) and mark not in plain:
        raise CellError(
            f"{shown(cell)} could have a decimal mark or a thousands separator",
            "Use one decimal mark throughout, and no thousands separators.",
        )
    grouped = _WITH_THOUSANDS.fullmatch(plain)
    if grouped and (grouped[2] or grouped[1] in " '"):
        plain = plain.replace(grouped[1], "")
    elif grouped and not _GROUPED.fullmatch(plain):
        raise CellError(
            f"{shown(cell)} has thousands separators, which a spreadsheet may have put in a decimal number",
            "Use the original file, or save it without them.",
        )
    try:
        value = float(plain.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise CellError(f"{shown(cell)} is not a number", "Correct the cell, or leave it empty.") from None
    if abs(value) >= LARGEST_NUMBER:
        raise CellError(f"{shown(cell)} is infinite or far too large", "Correct the cell, or leave it empty.")
    return value


def is_clock(cell: str) -> bool:
    return ":" in cell and _CLOCK.fullmatch(cell.strip()) is not None


def is_value(cell: str) -> bool:
    """Whether a cell holds a number or a time, and nothing else."""
    return bool(_NUMBER.fullmatch(cell.strip())) or is_clock(cell)


class Clock:
    """Reads one table's clock times as seconds after the midnight that began its first date.

    Times with offsets from UTC are all put in the first one's zone. `zones_s` has each offset, and the first
    time that had it.
    """

    def __init__(self) -> None:
        self._days: dict[str, int] = {}
        self.zones_s: dict[float, float] = {}
        self._second = ("", 0.0)  # the last time up to its fraction, which the next rows mostly share

    @property
    def dated(self) -> bool:
        return bool(self._days)

    def seconds(self, cell: str) -> float:
        text, whole_s = self._second
        if text and cell.startswith(text) and (digits := cell[len(text) :]).isdecimal():
            return whole_s + _fraction_s(text[-1], digits)
        found = _CLOCK.fullmatch(cell.strip())
        if not found:
            if cell.strip().lower() in MISSING:
                return math.nan
            raise CellError(
                f"{shown(cell)} is not a time", "Write seconds throughout, or h:mm:ss throughout."
            )
        day, days, hours, minutes, seconds, fraction, half, zone_hours, zone_minutes = found.groups()
        if hours is None and not fraction:
            if not (day or half):
                raise CellError(
                    f"{shown(cell)} could be hours and minutes, or minutes and seconds",
                    "Write seconds, or h:mm:ss.",
                )
            hours, minutes, seconds = minutes, seconds, "0"
        if int(seconds) > 60 or (hours and int(minutes) > 59):
            raise CellError(f"{shown(cell)} is not a time", "Correct the cell.")
        hour = int(hours or 0)
        if half:
            hour = hour % 12 + 12 * (half.upper() == "PM")
        total = (
            (self._day(day) if day else int(days or 0)) * DAY_S
            + hour * 3600
            + int(minutes) * 60
            + int(seconds)
        )
        if zone_hours:  # summer time may begin or end during a recording
            zone_s = int(f"{zone_hours[0]}1") * (int(zone_hours[1:]) * 3600 + int(zone_minutes) * 60)
            total -= zone_s - next(iter(self.zones_s), zone_s)
            self.zones_s.setdefault(zone_s, total)
        if fraction and cell.endswith(fraction):
            self._second = (cell.removesuffix(fraction[1:]), total)
        return total + (_fraction_s(fraction[0], fraction[1:]) if fraction else 0.0)

    def _day(self, day: str) -> int:
        if day not in self._days:
            first, this = dates(next(iter(self._days), day)), dates(day)
            # Of day-first and month-first, the right one keeps a recording's dates close together.
            gaps = [(this[order] - first[order]).days for order in first if order in this]
            if not gaps:
                raise CellError(f"{shown(day)} is not a date", "Write it as 2024-12-31.")
            self._days[day] = min(gaps, key=abs)
        return self._days[day]


def _fraction_s(mark: str, digits: str) -> float:
    """After a colon come milliseconds, which WitMotion writes without their leading zeros."""
    return int(digits) / (1000 if mark == ":" else 10 ** len(digits))


def dates(day: str) -> dict[str, date]:
    """What a date could mean, by the order of its parts."""
    parts = [int(part) for part in re.split(r"\D", day)]
    meanings = {}
    for order in ("ymd",) if parts[0] > 31 else ("dmy", "mdy"):
        named = dict(zip(order, parts, strict=True))
        with suppress(ValueError):
            meanings[order] = date(named["y"] + 2000 * (named["y"] < 100), named["m"], named["d"])
    return meanings
