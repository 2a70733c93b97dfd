"""The numbers under a header.

Arrow parses the text a block at a time. Only a block that it refuses is read again cell by cell, so one
odd line does not slow a long file, and an error can name its line.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from trunkml.arrays import BoolArray, FloatArray, IntArray
from trunkml.errors import InputError, Notice
from trunkml.io import limits, units
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, split

_NULLS = sorted({form(word) for word in cells.MISSING for form in (str, str.upper, str.title)} | {"NaN", " "})
_COMMENTS = ("#", "//", "```")
_TAIL_LINES = 200
_NO_ROWS = "there are no rows of data under the column names"

Group = tuple[int, ...]
Block = tuple[list[FloatArray], IntArray]


@dataclass(eq=False)
class Table:
    """An array for each group of columns, and the line that each row came from.

    `clocks` are those of the columns that hold clock times.
    """

    header: Header
    groups: dict[Group, FloatArray]
    lines: IntArray
    clocks: dict[int, cells.Clock] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, index: int) -> FloatArray:
        return self.groups[index,][:, 0]

    def take(self, indexes: Sequence[int], scale: float = 1.0) -> FloatArray:
        """Hand over a group's array; a long recording is never in memory twice."""
        values = self.groups.pop(tuple(indexes))
        if scale != 1:
            values *= scale
        return values

    def keep(self, rows: BoolArray) -> None:
        if not rows.any():
            raise self.header.error(_NO_ROWS, "Export it again.")
        if not rows.all():
            self.lines = self.lines[rows]
            for group, values in self.groups.items():
                self.groups[group] = np.asfortranarray(values[rows])

    def error(self, row: int, cause: str, remedy: str, column: int | None = None) -> InputError:
        return self.header.error(cause, remedy, int(self.lines[row]), column)


def read_numbers(
    header: Header,
    groups: Iterable[Sequence[int]],
    time: int | None = None,
    *,
    short_rows: bool = False,
    long_rows: bool = False,
) -> Table:
    """Read groups of columns, and column `time`, which may hold clock times. Empty rows are left out.

    `short_rows` may stop before the last named column, and `long_rows` go on past it.
    """
    layout = list(dict.fromkeys(map(tuple, [*([] if time is None else [[time]]), *groups])))
    wanted = sorted({index for group in layout for index in group})
    for index in wanted:
        if index < len(header.keys) and units.contradict(header.keys[index], header.unit(index)):
            cause = f"the row of units says {header.unit(index)}, which the name does not"
            raise header.error(cause, "Make the two agree.", column=index)
    parser = _Parser(header, wanted, time, short_rows, long_rows)
    blocks = [parser.typed(header.page.column)] if header.page.column else map(parser.parse, parser.body())
    arrays, lines = _joined(blocks, wanted, layout, header)
    pa.default_memory_pool().release_unused()
    if not len(lines):
        raise header.error(_NO_ROWS, "Export it again.")
    return Table(header, arrays, lines, parser.clocks, parser.notices)


def _joined(
    blocks: Iterable[Block], wanted: list[int], layout: list[Group], header: Header
) -> tuple[dict[Group, FloatArray], IntArray]:
    """Each column stays contiguous, which is how the kinematics read it."""
    stores = {group: np.empty((len(group), 0)) for group in layout}
    all_lines, count, room = [np.empty(0, np.int32)], 0, 0
    for columns, lines in blocks:
        filled: BoolArray | slice = slice(None)
        if np.isnan(columns[0]).any():
            filled = np.logical_or.reduce([~np.isnan(column) for column in columns])
        if len(lines) and lines[-1] > limits.MAX_ROWS:
            raise header.error(f"more than the limit of {limits.MAX_ROWS} rows", "Split it into parts.")
        all_lines.append(lines[filled].astype(np.int32))
        end = count + len(all_lines[-1])
        if end > room:  # memory that is never written to costs nothing
            room = max(2 * end, header.page.likely_lines) if count else end
            for group, store in stores.items():
                stores[group] = np.empty((len(group), room))
                stores[group][:, :count] = store[:, :count]
        by_index = dict(zip(wanted, columns, strict=True))
        for group, store in stores.items():
            for row, index in zip(store, group, strict=True):
                row[count:end] = by_index[index][filled]
        count = end
    return {group: store[:, :count].T for group, store in stores.items()}, np.concatenate(all_lines)


class _Parser:
    def __init__(
        self, header: Header, wanted: list[int], time: int | None, short_rows: bool, long_rows: bool
    ) -> None:
        self.header, self.wanted, self.short_rows, self.long_rows = header, wanted, short_rows, long_rows
        self.notices: list[Notice] = []
        self.next_line = header.row + len(header.subheaders) + 2
        sample = [row for row in header.below[len(header.subheaders) :] if "".join(row).strip()]
        sampled = (row[index] for row in sample[:50] for index in wanted[:50] if index < len(row))
        self.mark = cells.decimal_mark(sampled, header.delimiter)
        timed = time is not None and any(cells.is_clock("".join(row[time : time + 1])) for row in sample[:1])
        self.clocks = {time: cells.Clock()} if timed and time is not None else {}

    def body(self) -> Iterator[bytes]:
        """The blocks below the header, without a last line that was cut off."""
        blocks = self.header.page.blocks()
        held = b"".join(next(blocks, b"").splitlines(keepends=True)[self.next_line - 1 :])
        for block in blocks:
            if len(block) < limits.MAX_LINE_BYTES > len(held) or not block.endswith((b"\n", b"\r")):
                held += block
            else:
                yield held
                held = block
        tail = held[-limits.MAX_LINE_BYTES :].rstrip(b"\r\n").splitlines()[-_TAIL_LINES:]
        if len(tail) > 1 and self._cut_off(tail, ended=held.endswith((b"\n", b"\r"))):
            held = held.rstrip(b"\r\n")[: -len(tail[-1])]
            self.notices.append(Notice("cut-off", "the file's last line is cut off, and was left out"))
        yield held

    def _cut_off(self, tail: list[bytes], ended: bool) -> bool:
        *earlier, last = (self._cells(line) for line in tail)
        if not "".join(last).strip() or last[0].startswith(_COMMENTS):
            return False
        if len(last) < min(len(earlier[-1]), self.header.width):
            return not (self.short_rows and ended)
        if ended or len(last) - 1 not in self.wanted:
            return False
        # The cut may fall in the last number, which then has fewer digits than any above it.
        digits = [_decimals(row[-1]) for row in earlier if len(row) == len(last)]
        return _decimals(last[-1]) < min(digits if len(digits) >= 20 else [min([0, *digits])])

    def _cells(self, line: bytes) -> list[str]:
        text = line.decode("utf-8", "surrogateescape")
        row = split(text, self.header.delimiter)
        if self.header.delimiter == " " and len(row) < self.header.width:
            return text.split(" ")  # single spaces, with empty cells between them
        return row

    def parse(self, block: bytes) -> Block:
        columns = self._by_arrow(block)
        if columns is None:
            columns = self._by_cell(block)
        first = self.next_line
        self.next_line += len(columns[0])
        return columns, np.arange(first, self.next_line)

    def _by_arrow(self, block: bytes) -> list[FloatArray] | None:
        first_line = re.match(rb"[^\r\n]*", block)
        width = len(self._cells(first_line[0] if first_line else b""))
        if width <= self.wanted[-1] or (width < self.header.width and not self.short_rows):
            return None
        types = {str(index): pa.string() if index in self.clocks else pa.float64() for index in self.wanted}
        if not self.long_rows:
            types |= {str(index): pa.null() for index in range(len(self.header.titles), width)}
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=[str(index) for index in range(width)], block_size=2**19
                ),
                pyarrow.csv.ParseOptions(delimiter=self.header.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=_NULLS,
                    decimal_point=self.mark,
                ),
            )
        except pa.ArrowException:
            return None
        if b'"' in block and len(table) != len(block.splitlines()):  # a stray quote swallowed lines
            return None
        columns = [
            self._converted(column.to_pylist(), index) if index in self.clocks else column.to_numpy()
            for index, column in zip(self.wanted, table.columns, strict=False)
        ]
        return None if any(map(_has_wild_number, columns)) else columns

    def _by_cell(self, block: bytes) -> list[FloatArray]:
        rows = [self._cells(line) for line in block.splitlines()]
        needed = max(self.header.width, self.wanted[-1] + 1)
        for offset, row in enumerate(rows):
            if not "".join(row).strip("\x1a\0 \t") or (len(row) < needed and row[0].startswith(_COMMENTS)):
                row.clear()
            elif (len(row) < needed and not self.short_rows) or (
                "".join(row[len(self.header.titles) :]).strip() and not self.long_rows
            ):
                raise self.header.error(
                    f"{len(row)} cells under {self.header.width} column names",
                    "Mend the line; decimal commas need semicolons between the cells.",
                    self.next_line + offset,
                )
        return [
            self._converted([row[index] if index < len(row) else "" for row in rows], index)
            for index in self.wanted
        ]

    def _converted(self, texts: list[str], index: int) -> FloatArray:
        convert = (
            self.clocks[index].seconds if index in self.clocks else partial(cells.number, mark=self.mark)
        )
        values: list[float] = []
        try:
            for text in texts:
                values.append(convert(text) if text else math.nan)
        except cells.CellError as error:
            raise self.header.error(error.cause, error.remedy, self.next_line + len(values), index) from None
        return np.array(values)

    def typed(self, column_at: Callable[[int], pd.Series]) -> Block:
        columns = [self._typed_column(column_at(index), index) for index in self.wanted]
        return columns, np.arange(2, 2 + len(columns[0]))

    def _typed_column(self, column: pd.Series, index: int) -> FloatArray:
        if column.dtype.kind == "m":
            self.clocks.pop(index, None)
            return column.dt.total_seconds().to_numpy(float, na_value=np.nan)
        if column.dtype.kind == "M" and index in self.clocks:
            first_s = self.clocks[index].seconds(str(column.iloc[0]))
            return first_s + (column - column.iloc[0]).dt.total_seconds().to_numpy(float, na_value=np.nan)
        if column.dtype.kind in "fiub" and not _has_wild_number(
            values := column.to_numpy(float, na_value=np.nan)
        ):
            return values
        return self._converted([str(value) for value in column], index)


def _has_wild_number(values: FloatArray) -> bool:
    return bool((np.abs(values) >= cells.LARGEST_NUMBER).any())


def _decimals(cell: str) -> int:
    """Digits after the decimal mark; -1 for what is only the start of a number."""
    found = re.fullmatch(r"\s*[-+]?\d+(?:[.,](\d*))?([eE][-+]?\d+)?\s*", cell)
    return len(found[1] or "") if found else -1
