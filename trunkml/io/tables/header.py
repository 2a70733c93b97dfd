"""Finding the row of column names, and with it the delimiter, under whatever stands above it."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from trunkml.errors import InputError
from trunkml.io import limits, units
from trunkml.io.files import File
from trunkml.io.tables import cells
from trunkml.io.tables.pages import Page, pages_of

_NUMERIC = re.compile(r"\s*[-+\u2212(]?[.,]?\d")
_WORD = re.compile(r"[^\W\deE_]")
_MAX_SUBHEADER_ROWS = 2
_MAX_ROWS_BETWEEN = 5
_LISTED_COLUMNS = 8
_LONGEST_NAME = 200


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


@dataclass(frozen=True, eq=False)
class Header:
    """The column names on line `row` (from 0) of a page. `rows_between` it and the data are found if None."""

    page: Page
    row: int
    delimiter: str
    titles: tuple[str, ...]
    rows_between: int | None = None

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(map(cells.key, self.titles))

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(self.keys)

    @cached_property
    def width(self) -> int:
        """The number of columns, up to the last that has a name."""
        return max((index + 1 for index, name in enumerate(self.titles) if name), default=0)

    @property
    def above(self) -> list[str]:
        return self.page.head[: max(self.row, 0)]

    @cached_property
    def below(self) -> list[list[str]]:
        return [split(line, self.delimiter) for line in self.page.head[self.row + 1 :]]

    @cached_property
    def subheaders(self) -> list[list[str]]:
        """The rows between the names and the first number, which give units or axes."""
        if self.rows_between is not None:
            return self.below[: self.rows_between]
        rows = []
        for row in self.below[:_MAX_SUBHEADER_ROWS] if self.page.column is None else ():
            keys = [cells.key(cell) for cell in row if cell.strip()]
            labels_columns = any(key in units.KNOWN or re.fullmatch(r"x\d*", key) for key in keys)
            if any(map(_NUMERIC.match, row)) or (keys and not labels_columns):
                break
            rows.append(row)
        return rows

    def stacked(self, rows: int) -> "Header":
        """With the rows above as part of the names. A cell there also stands for the empty ones after it."""
        if rows < 2:
            return self
        upper = [split(line, self.delimiter) for line in self.above[1 - rows :]]
        titles, carried = [], [""] * len(upper)
        for index, title in enumerate(self.titles):
            own = [cells.title("".join(row[index : index + 1])) for row in upper]
            first = next((level for level, cell in enumerate(own) if cell), len(own))
            carried[first:] = own[first:]
            titles.append(" ".join(filter(None, [*(carried if title else own), title])))
        return replace(self, titles=tuple(titles))

    def down_to_numbers(self) -> "Header":
        """With every row of words below the names, such as units and rates, set apart from the data."""
        below = self.below[:_MAX_ROWS_BETWEEN] if self.page.column is None else []
        count = next((count for count, row in enumerate(below) if any(map(cells.is_value, row))), 0)
        return replace(self, rows_between=count)

    @property
    def has_rows(self) -> bool:
        return any("".join(row).strip() for row in self.below)

    @property
    def lines_up(self) -> bool:
        following = self.page.head[self.row + 1 : self.row + 2]
        return self.width > 1 and [len(split(line, self.delimiter)) for line in following] == [
            len(self.titles)
        ]

    def unit(self, index: int) -> str:
        """What a row of units says of a column, as a key."""
        return next((cells.key(row[index]) for row in self.subheaders if index < len(row) and row[index]), "")

    def has(self, *keys: str) -> bool:
        return all(key in self._counts for key in keys)

    def index(self, key: str, remedy: str = "Add it, or correct its name.") -> int:
        if not self.has(key):
            raise self.error(f"no column {key} (found: {self.listing})", remedy)
        if self._counts[key] > 1:
            raise self.error(f"column {key} appears twice", "Remove or rename one of them.")
        return self.keys.index(key)

    def indexes(self, keys: Iterable[str]) -> list[int]:
        return [self.index(key) for key in keys]

    @property
    def listing(self) -> str:
        names = [name[:30] for name in self.titles if name]
        more = len(names) - _LISTED_COLUMNS
        return ", ".join(names[:_LISTED_COLUMNS]) + (f" and {more} more" if more > 0 else "")

    def error(
        self, cause: str, remedy: str, line: int | None = None, column: int | None = None
    ) -> InputError:
        """An error on a line (from 1), or else in the header."""
        if self.page.column is None:
            place = [f"{self.page.row_word} {self.page.lines_above + (line or self.row + 1)}"]
        else:  # a typed table has no line of names
            place = [f"row {line - 1}"] if line else []
        if column is not None:
            place.append(f"column {''.join(self.titles[column : column + 1]) or column + 1}")
        return InputError(cause, remedy, self.page.shown, ", ".join(place))


class Sheet:
    """A file, DataFrame or single page that may hold a table."""

    def __init__(self, source: File | Page | pd.DataFrame) -> None:
        self.pages = [source] if isinstance(source, Page) else pages_of(source)
        self.shown = "DataFrame" if isinstance(source, pd.DataFrame) else source.shown

    @cached_property
    def candidates(self) -> list[Header]:
        return [header for page in self.pages for header in headers_on(page)]

    def find(self, fits: Callable[[Header], object]) -> Header | None:
        """The first row that fits. In a workbook, only one sheet may have such a row."""
        first_by_page: dict[Page, Header] = {}
        for header in self.candidates:
            if header.page not in first_by_page and fits(header):
                first_by_page[header.page] = header
        if len(first_by_page) > 1:
            names = ", ".join(page.shown.rpartition(", sheet ")[2] for page in first_by_page)
            raise InputError(
                f"several sheets could be meant ({names})", "Keep one, or hide the others.", self.shown
            )
        return next(iter(first_by_page.values()), None)

    def closest(self, keys: Sequence[str] = (), rows: int = 1) -> Header:
        """The row with most of these names, or else with most names, to say what is missing from it."""
        if not self.candidates:
            cause = "no row of column names" if self.pages else "not a table that can be read"
            raise InputError(cause, "Save it as CSV or xlsx, with the names above the data.", self.shown)
        return max(
            (header.stacked(rows) for header in self.candidates),
            key=lambda header: (
                sum(map(header.has, keys)),
                header.lines_up,
                header.delimiter != " ",
                header.width,
            ),
        )

    def without_names(self, width: int) -> Header | None:
        """For columns that go by number: a header just above the first row of at least `width` numbers."""
        for page in self.pages:
            for row, line in enumerate(page.head):
                for delimiter in page.delimiters:
                    found = split(line, delimiter)
                    if len(found) >= width and _mostly_numbers(found):
                        return Header(page, row - 1, delimiter, tuple(str(n + 1) for n in range(len(found))))
        return None


def headers_on(page: Page) -> list[Header]:
    """Every way to read one of a page's first lines as column names."""
    return [
        _header(page, row, delimiter)
        for row, line in enumerate(page.head[:1] if page.column else page.head)
        if _WORD.search(line) and (page.column or not _mostly_numbers(re.split("[\t;,| ]", line)))
        for delimiter in _delimiters(page, row)
    ]


def _mostly_numbers(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip().lower() not in cells.MISSING]
    return 3 * sum(1 for cell in filled if _NUMERIC.match(cell)) >= 2 * len(filled) > 0


def _delimiters(page: Page, row: int) -> list[str]:
    line = page.head[row]
    present = [mark for mark in page.delimiters if mark != " " and mark in line]
    following = next((other for other in page.head[row + 1 :] if other.strip()), "")
    spaced = " " in page.delimiters and len(following.split()) > 1 and _mostly_numbers(following.split())
    return present or [" " if spaced else page.delimiters[0]]


def _header(page: Page, row: int, delimiter: str) -> Header:
    names = split(page.head[row], delimiter)
    if len(names) > limits.MAX_COLUMNS:
        raise InputError(
            f"more than the limit of {limits.MAX_COLUMNS} columns", "Give each sample a row.", page.shown
        )
    return Header(page, row, delimiter, tuple(cells.title(name)[:_LONGEST_NAME] for name in names))
