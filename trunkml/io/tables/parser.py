"""Text into columns of numbers.

Arrow parses a block of lines at a time. Only a block that it refuses is read again cell by cell, so one
odd line does not slow a long file, and an error can name its line.
"""

import math
import os
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from trunkml.arrays import FloatArray, IntArray
from trunkml.errors import Notice
from trunkml.io import limits
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, split

_NULLS = sorted({form(word) for word in cells.MISSING for form in (str, str.upper, str.title)} | {"NaN", " "})
_COMMENTS = ("#", "//", "```")
_TAIL_LINES = 200
_MOST_THREADS = 4

# The wanted columns, and the line of each row.
Block = tuple[list[FloatArray], IntArray]


class Parser:
    def __init__(
        self, header: Header, wanted: list[int], time: int | None, short_rows: bool, long_rows: bool
    ) -> None:
        self.header, self.wanted, self.short_rows, self.long_rows = header, wanted, short_rows, long_rows
        self.notices: list[Notice] = []
        self.restart_lines: list[int] = []
        self.next_line = header.row + len(header.subheaders) + 2
        sample = [row for row in header.below[len(header.subheaders) :] if "".join(row).strip()]
        sampled = (row[index] for row in sample[:50] for index in wanted[:50] if index < len(row))
        self.mark = cells.decimal_mark(sampled, header.delimiter)
        timed = time is not None and any(cells.is_clock("".join(row[time : time + 1])) for row in sample[:1])
        self.clocks = {time: cells.Clock()} if timed and time is not None else {}

    def _body(self) -> Iterator[bytes]:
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

    def blocks(self) -> Iterator[Block]:
        """In order, while other cores parse the next ones."""
        if self.clocks:  # each date is counted from the first
            yield from (self._numbered(block, self._by_arrow(block)) for block in self._body())
            return
        workers = min(os.cpu_count() or 1, _MOST_THREADS)
        with ThreadPoolExecutor(workers) as pool:
            started = ((block, pool.submit(self._by_arrow, block)) for block in self._body())
            ahead = deque(islice(started, workers))
            while ahead:
                ahead.extend(islice(started, 1))
                block, parsing = ahead.popleft()
                yield self._numbered(block, parsing.result())

    def _numbered(self, block: bytes, columns: list[FloatArray] | None) -> Block:
        if columns is None:
            return self._by_cell(block)
        first = self.next_line
        self.next_line += len(columns[0])
        return columns, np.arange(first, self.next_line)

    def _by_arrow(self, block: bytes) -> list[FloatArray] | None:
        sampled = block[::97]
        if sampled.count(b"\n") + sampled.count(b"\r") > len(sampled) // 2 + 9:
            return None  # Arrow would give each of millions of blank lines a whole row
        first_line = re.match(rb"[^\r\n]*", block)
        width = len(self._cells(first_line[0] if first_line else b""))
        if width <= self.wanted[-1] or (width < self.header.width and not self.short_rows):
            return None
        types = {str(index): pa.string() if index in self.clocks else pa.float64() for index in self.wanted}
        if not self.long_rows:
            types |= {str(index): pa.null() for index in range(len(self.header.titles), width)}
        is_quoted = b'"' in block
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=[str(index) for index in range(width)],
                    block_size=len(block) + 1,
                    use_threads=False,
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.header.delimiter, quote_char=is_quoted and '"', ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=_NULLS,
                    decimal_point=self.mark,
                ),
                pa.system_memory_pool(),  # Arrow's own hands each block's pages back, and is a fifth slower
            )
        except pa.ArrowException:
            return None
        if is_quoted and len(table) != len(block.splitlines()):  # a stray quote swallowed lines
            return None
        columns = [
            self._converted(column.to_pylist(), index) if index in self.clocks else column.to_numpy()
            for index, column in zip(self.wanted, table.columns, strict=False)
        ]
        return None if any(map(_has_wild_number, columns)) else columns

    def _by_cell(self, block: bytes) -> Block:
        texts = block.splitlines()
        rows = {line: self._cells(text) for line, text in enumerate(texts, self.next_line) if text.strip()}
        self.next_line += len(texts)
        self._clear_repeated_headers(rows)
        needed = max(self.header.width, self.wanted[-1] + 1)
        for line, row in rows.items():
            is_short, is_long = len(row) < needed, "".join(row[len(self.header.titles) :]).strip()
            if not "".join(row).strip("\x1a\0 \t") or (is_short and row[0].startswith(_COMMENTS)):
                row.clear()
            elif (is_short and not self.short_rows) or (is_long and not self.long_rows):
                raise self.header.error(
                    f"{len(row)} cells under {self.header.width} column names",
                    "Mend the line."
                    if is_short
                    else "Mend the line; decimal commas need semicolons between cells.",
                    line,
                )
        lines = list(rows)
        columns = [
            self._converted([row[index] if index < len(row) else "" for row in rows.values()], index, lines)
            for index in self.wanted
        ]
        return columns, np.array(lines, dtype=int)

    def _clear_repeated_headers(self, rows: dict[int, list[str]]) -> None:
        """A logger that restarts writes its header again, with the lines above and below the names."""
        header, first = self.header, self.wanted[0]
        if first >= len(header.titles) or not header.titles[first]:
            return
        for line in [line for line, row in rows.items() if self._names_columns(row)]:
            self.restart_lines.append(line)
            for own in range(line - header.row, line + len(header.subheaders) + 1):
                if own >= line or not self._begins_with_number(rows.get(own, [])):
                    rows.get(own, []).clear()

    def _names_columns(self, row: list[str]) -> bool:
        return all(
            index < len(row) and row[index].strip('\ufeff" ') == self.header.titles[index]
            for index in self.wanted[:3]
        )

    def _begins_with_number(self, row: list[str]) -> bool:
        return len(row) >= self.header.width and bool(re.match(r'["\s]*[-+.\d]', row[0]))

    def _converted(self, texts: list[str], index: int, lines: Sequence[int] = ()) -> FloatArray:
        convert = (
            self.clocks[index].seconds if index in self.clocks else partial(cells.number, mark=self.mark)
        )
        values: list[float] = []
        try:
            for text in texts:
                values.append(convert(text) if text else math.nan)
        except cells.CellError as error:
            line = lines[len(values)] if lines else self.next_line + len(values)
            raise self.header.error(error.cause, error.remedy, line, index) from None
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
    largest = max(np.fmax.reduce(values, initial=0), -np.fmin.reduce(values, initial=0))
    return bool(largest >= cells.LARGEST_NUMBER)


def _decimals(cell: str) -> int:
    """Digits after the decimal mark; -1 for what is only the start of a number."""
    found = re.fullmatch(r"\s*[-+]?\d+(?:[.,](\d*))?([eE][-+]?\d+)?\s*", cell)
    return len(found[1] or "") if found else -1
