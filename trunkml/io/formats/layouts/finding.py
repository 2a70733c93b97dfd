"""Which layout a file has, and which of its columns hold what."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from trunkml.errors import InputError
from trunkml.io import times, units
from trunkml.io.formats.columns import Signal, Timing
from trunkml.io.formats.layouts.layout import Layout, expressions, known
from trunkml.io.settings import MAX_RATE_HZ, MIN_RATE_HZ
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, Sheet, split
from trunkml.io.tables.pages import Page, sections

NEXUS_SECTIONS = "Devices|Trajectories|Joints|Model Outputs|Segments|Events"
_FILLER = re.compile(r'[\s,;]*|"?sep=.*')
_RATE = re.compile(r"(\d+(?:[.,]\d+)?) ?Hz")


@dataclass(frozen=True, eq=False)
class Found:
    """The tables of one file, and every signal in them with its rank, of which the lowest is the best."""

    layout: Layout
    sheet: Sheet
    headers: list[Header]
    ranks: dict[Signal, int]
    named: bool

    def stated(self, expression: str) -> re.Match[str] | None:
        return _stated(expression, [*(header.page for header in self.headers), *self.sheet.pages])

    def has(self, pattern: str) -> bool:
        return any(columns_like(header, pattern) for header in self.headers)


def find(sheet: Sheet) -> Found | None:
    opening = _opening(sheet)
    for layout in known()[0]:
        if re.search(layout.mark, opening, re.MULTILINE) and (found := _as(layout, sheet)):
            return found
    return None


def unusable(sheet: Sheet) -> InputError | None:
    """The error for a vendor's export in which `find` has found nothing."""
    opening = _opening(sheet)
    for entry in known()[1]:
        if re.search(entry.mark, opening, re.MULTILINE):
            return InputError(f"this is {entry.kind}", entry.remedy, sheet.shown)
    return None


def columns_like(header: Header, pattern: str) -> list[int]:
    return [index for index, _ in _matches(header, expressions(pattern)[0])] if pattern else []


def _matches(header: Header, expression: re.Pattern[str]) -> Iterator[tuple[int, re.Match[str]]]:
    name = cells.key(header.page.name)
    for index, key in enumerate(header.keys):
        if match := expression.fullmatch(f"{name}/{key}"):
            yield index, match


def _opening(sheet: Sheet) -> str:
    rows = dict.fromkeys((header.page, header.row) for header in sheet.candidates)
    first = [line for page in sheet.pages[:1] for line in page.head if not _FILLER.fullmatch(line)][:1]
    return "\n".join([*(cells.key(page.head[row]) for page, row in rows), *first])


def _stated(expression: str, pages: list[Page]) -> re.Match[str] | None:
    texts = (cells.western("\n".join(page.head)).replace("\0", "") for page in pages if expression)
    return next(filter(None, (re.search(expression, text) for text in texts)), None)


def _as(layout: Layout, sheet: Sheet) -> Found | None:
    pages = sheet.pages
    if layout.section:
        pages = [
            own for page in pages for own in sections(page, NEXUS_SECTIONS) if own.name == layout.section
        ]
    headers, named = [], True
    ranks: dict[Signal, int] = {}
    for page in pages:
        rate = _stated(layout.rate, [page, *sheet.pages])
        rate_hz = plausible_rate_hz(rate[1]) if rate else None
        for header, has_names in _headers(layout, Sheet(page)):
            signals = dict(_signals(layout, header, rate_hz))
            others = (layout.without_gravity, *layout.unused.values())
            if signals or any(columns_like(header, pattern) for pattern in others):
                headers.append(header)
                ranks |= signals
                named = has_names
                break
    return Found(layout, sheet, headers, ranks, named) if headers else None


def plausible_rate_hz(text: str) -> float | None:
    rate_hz = float(text.replace(",", "."))
    return rate_hz if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ else None


def _headers(layout: Layout, sheet: Sheet) -> Iterator[tuple[Header, bool]]:
    """Each header that a page may have, and whether its names are the file's own."""
    for header in sheet.candidates:
        yield header.stacked(layout.header_rows).down_to_numbers(), True
    page = sheet.pages[0]
    for row, line in enumerate(page.head if layout.unnamed else ()):
        delimiter = next((mark for mark in "\t;" if mark in line), ",")
        values = split(line.rstrip(f"{delimiter} "), delimiter)
        if len(values) > 2 and 3 * sum(map(cells.is_value, values)) >= 2 * len(values):
            for names in map(str.split, layout.unnamed):
                if len(names) == len(values) and (names[0] == "time") == _is_moment(values[0]):
                    yield Header(page, row - 1, delimiter, tuple(names), 0), False
            return


def _is_moment(cell: str) -> bool:
    """A clock time, or seconds since 1970."""
    return cells.is_clock(cell) or bool(re.fullmatch(r"\s*\d{10}([.,]\d*)?\s*", cell))


def _signals(layout: Layout, header: Header, rate_hz: float | None) -> Iterator[tuple[Signal, int]]:
    for rank, (kind, pattern) in enumerate(layout.patterns):
        axes = [_by_sensor(header, expression) for expression in expressions(pattern)]
        for sensor, (first, unit) in axes[0].items():
            if all(sensor in axis for axis in axes):
                indexes = tuple(axis[sensor][0] for axis in axes)
                timing = _timing(layout, header, first, rate_hz)
                scale = _scale(layout, kind, unit or header.unit(first))
                yield Signal(sensor, kind, header, indexes, timing, scale=scale), rank


def _by_sensor(header: Header, expression: re.Pattern[str]) -> dict[str, tuple[int, str]]:
    """Per sensor, the column of one axis and the unit in its name."""
    found: dict[str, tuple[int, str]] = {}
    for index, match in _matches(header, expression):
        groups = match.groupdict("")
        found.setdefault(groups.get("sensor", "") + groups.get("side", ""), (index, groups.get("unit", "")))
    return found


def _scale(layout: Layout, kind: str, unit: str) -> float:
    if kind in ("euler", "rotation_vector"):
        return units.ANGLE.get(unit, units.DEGREE)
    sizes = units.OF_SIGNAL.get(kind, {})
    return sizes.get(unit) or sizes.get(layout.acc_unit if kind == "acc_ms2" else layout.gyr_unit, 1.0)


def _timing(layout: Layout, header: Header, index: int, rate_hz: float | None) -> Timing:
    for pattern in layout.time:
        if matches := dict(_matches(header, expressions(pattern)[0])):
            column = max((own for own in matches if own < index), default=min(matches))
            unit = matches[column].groupdict().get("unit") or header.unit(column)
            return Timing(times.TimeColumn(column, units.TIME.get(unit) or units.TIME.get(layout.time_unit)))
    timing = Timing(None, rate_hz or _column_rate_hz(layout, header, index), rate_is_stated=True)
    if layout.frames and header.has(*layout.frames):
        return replace(timing, frames=tuple(header.indexes(layout.frames)), first_frame=layout.first_frame)
    return timing


def _column_rate_hz(layout: Layout, header: Header, index: int) -> float | None:
    texts = [header.titles[index], *("".join(row[index : index + 1]) for row in header.subheaders)]
    stated = _RATE.findall(" | ".join(texts)) if layout.period_s else []
    if not (stated and (rate_hz := plausible_rate_hz(stated[-1]))):
        return None
    exact_hz = round(rate_hz * layout.period_s) / layout.period_s
    return exact_hz if abs(exact_hz - rate_hz) < 1 else rate_hz
