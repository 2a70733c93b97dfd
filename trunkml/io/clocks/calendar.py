"""Dates and offsets from UTC, which tie one file's times to another's."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta

from trunkml.io.tables import cells
from trunkml.recording import Calendar

# No recording is older, and no stopwatch has run for as long.
EARLIEST_EPOCH_S = 1e8
SINCE_1970 = Calendar((0.0,), 0.0)

_DATE = re.compile(r"\s*(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})")
_ZONE = re.compile(r":\d\d.*?(?:(Z|UTC)|([+-])(\d\d):?(\d\d))\s*$", re.IGNORECASE)
_SPELT_DATES = ("%d %b %y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%A %B %d %Y", "%A %d %B %Y")
_EXCEL_DAY = re.compile(r"[3-6]\d{4}")  # days since the end of 1899, in a cell that lost its format


def split_date(text: str) -> tuple[str, str]:
    """The date that a text begins with, if any, and the rest."""
    found = _DATE.match(text)
    return (found[1], text[found.end() :].lstrip("T _")) if found else ("", text)


def midnights_s(text: str) -> dict[str, float]:
    """When a text's date began, in seconds since 1970, by the order of its parts; 03/04/2026 has two."""
    day = split_date(text)[0]
    days = cells.dates(day) if day else {}
    return {order: (own - date(1970, 1, 1)).days * cells.DAY_S for order, own in days.items()}


def date_in_digits(text: str) -> str:
    """A cell's date in a form that `midnights_s` reads, however a spreadsheet wrote it; empty if none."""
    if _EXCEL_DAY.fullmatch(text):
        return (date(1899, 12, 30) + timedelta(int(text))).isoformat()
    for spelling in (
        ("%Y%m%d",) if re.fullmatch(r"\d{8}", text) else _SPELT_DATES * any(map(str.isalpha, text))
    ):
        with suppress(ValueError):
            return datetime.strptime(re.sub(r"\W+", " ", text), spelling).date().isoformat()
    return split_date(text)[0] if midnights_s(text) else ""


def date_of(time_s: float) -> str:
    return (date(1970, 1, 1) + timedelta(seconds=time_s)).isoformat()


def utc_offset_s(text: str) -> float | None:
    """The offset that a time ends with."""
    if not (found := _ZONE.search(text)):
        return None
    return 0.0 if found[1] else float(f"{found[2]}1") * (int(found[3]) * 3600 + int(found[4]) * 60)


def shift_s(own: Calendar, onto: Calendar, about_s: float) -> float | None:
    """What to add to times of one calendar to put them on another; None unless both have a date.

    Where a date has two readings, the shift that is nearest to `about_s` counts.
    """
    shifts_s = [
        zero_s - other_s + zone_shift_s(own, onto) for zero_s in own.zeros_s for other_s in onto.zeros_s
    ]
    return min(shifts_s, key=lambda shift: abs(shift - about_s), default=None)


def zone_shift_s(own: Calendar, onto: Calendar) -> float:
    """Clocks are taken to be in one zone, unless both say which."""
    if own.utc_offset_s is None or onto.utc_offset_s is None:
        return 0.0
    return onto.utc_offset_s - own.utc_offset_s
