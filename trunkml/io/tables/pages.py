"""Any table as lines of UTF-8: a text file, each sheet of a workbook, a Parquet file or a DataFrame."""

import codecs
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property, partial
from io import BytesIO
from itertools import islice
from typing import Any

import pandas as pd

from trunkml.errors import InputError
from trunkml.io import limits
from trunkml.io.files import File, check_size, check_unpacked, damage_reported, is_workbook, open_zip

HEAD_LINES = 200
_BLOCK_ROWS = 500
_SMALL_BYTES = 2**16
_MAX_SHEETS = 50
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True, eq=False)
class Page:
    """`blocks` yields whole lines. `column` is a short cut for tables that are typed already."""

    shown: str
    blocks: Callable[[], Iterator[bytes]]
    delimiters: str = "\t;,| "
    row_word: str = "line"
    column: Callable[[int], pd.Series] | None = None
    stored_bytes: int = 0

    @cached_property
    def head(self) -> list[str]:
        lines = next(self.blocks(), b"").splitlines()[:HEAD_LINES]
        return [line.decode("utf-8", "surrogateescape") for line in lines]

    @property
    def likely_lines(self) -> int:
        """A little more than the lines of a plain file, so that its columns are allocated once."""
        later = self.head[len(self.head) // 2 :]
        return int(1.2 * self.stored_bytes * len(later) / (sum(map(len, later)) + len(later) + 1))


def pages_of(source: File | pd.DataFrame) -> list[Page]:
    """No pages for a file that is not a table."""
    if isinstance(source, pd.DataFrame):
        return [_frame_page(source)]
    if source.start.startswith(b"PAR1"):
        return [_parquet_page(source)]
    if is_workbook(source):
        return _workbook_pages(source)
    if _wide_encoding(source.start) is None and re.search(rb"[\x00-\x08]", source.start[:32]):
        return []
    return [Page(source.shown, partial(_text_blocks, source), stored_bytes=source.stored_bytes)]


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for pattern, encoding in ((rb"([\t-~]\0){8}", "utf-16-le"), (rb"(\0[\t-~]){8}", "utf-16-be")):
        if re.match(pattern, start):
            return encoding
    return None


def utf8_chunks(file: File) -> Iterator[bytes]:
    """Without the zeros at the end, which a logger that loses power leaves in the space it had reserved."""
    encoding = _wide_encoding(file.start)
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    zeros = 0
    for count, chunk in enumerate(file.chunks()):
        text = decoder.decode(chunk).encode() if decoder else chunk
        if text.endswith(b"\0") and text == bytes(len(text)):
            zeros += len(text)
            if zeros > limits.MAX_PADDING_BYTES:
                cause = f"holds more than the limit of {limits.size_text(limits.MAX_PADDING_BYTES)} of zeros"
                raise InputError(cause, "Copy it from the logger again.", file.shown)
            continue
        filled = (text if count else text.removeprefix(codecs.BOM_UTF8)).rstrip(b"\0")
        yield b"\0" + filled if zeros else filled  # zeros that data follows are damage, and must show
        zeros = int(text.endswith(b"\0"))


def _text_blocks(file: File) -> Iterator[bytes]:
    """A short last piece joins the block before it, so a small file is one block."""
    ready, rest = b"", b""
    for chunk in utf8_chunks(file):
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if end:
            ready, rest = b"".join((ready, rest, memoryview(chunk)[:end])), b""
        rest += chunk[end:]
        if len(rest) > limits.MAX_LINE_BYTES:
            raise InputError(
                f"a line is longer than the limit of {limits.size_text(limits.MAX_LINE_BYTES)}",
                "Check that this is a table.",
                file.shown,
            )
        if len(ready) > _SMALL_BYTES:
            yield ready
            ready = b""
    if ready or rest:
        yield ready + rest


def _frame_page(frame: pd.DataFrame, shown: str = "DataFrame") -> Page:
    if isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex) and "time_s" not in frame:
        frame = frame.rename_axis("time_s")
    if any(frame.index.names) and not any(name in frame for name in frame.index.names):
        frame = frame.reset_index()
    frame = frame.set_axis(
        ["_".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns], axis=1
    )

    def blocks() -> Iterator[bytes]:
        for start in range(0, max(len(frame), 1), HEAD_LINES):
            yield _csv(frame.iloc[start : start + HEAD_LINES], header=start == 0)

    return Page(shown, blocks, "\t", "row", lambda index: frame.iloc[:, index])


def _csv(frame: pd.DataFrame, header: bool) -> bytes:
    return frame.to_csv(sep="\t", index=False, header=header, lineterminator="\n").encode("utf-8", "replace")


def _parquet_page(file: File) -> Page:
    import pyarrow.parquet as pq

    with damage_reported("Parquet file", file.shown):
        table = pq.ParquetFile(file.seekable() if file.member else file.path)
        names = table.schema_arrow.names
        # Constant columns pack to nothing, but a time column does not.
        check_unpacked(8 * table.metadata.num_rows, file.stored_bytes, file.shown)

    def blocks() -> Iterator[bytes]:
        with damage_reported("Parquet file", file.shown):
            header = _csv(pd.DataFrame(columns=names), header=True)
            for batch in table.iter_batches(HEAD_LINES):
                yield header + _csv(batch.replace_schema_metadata().to_pandas(), header=False)
                header = b""
            yield header

    def column(index: int) -> pd.Series:
        with damage_reported("Parquet file", file.shown):
            return table.read([names[index]]).column(0).to_pandas()

    return Page(file.shown, blocks, "\t", "row", column)


def _workbook_pages(file: File) -> list[Page]:
    import openpyxl

    with open_zip(file) as archive, damage_reported("workbook", file.shown):
        check_size(
            sum(entry.file_size for entry in archive.infolist()), limits.MAX_IN_MEMORY_BYTES, file.shown
        )
        for name in archive.namelist():
            with archive.open(name) as part:
                if b"<!DOCTYPE" in part.read(4096).replace(b"\0", b""):
                    raise InputError(
                        "the workbook declares XML entities", "Save it again as xlsx.", file.shown
                    )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(
                BytesIO(file.contents(limits.MAX_IN_MEMORY_BYTES)),
                read_only=True,
                data_only=True,
                keep_links=False,
            )
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"][:_MAX_SHEETS]
    names = [f"{file.shown}, sheet {sheet.title}" if len(sheets) > 1 else file.shown for sheet in sheets]
    return [
        Page(name, partial(_sheet_blocks, sheet, name), "\t;,", "row")
        for sheet, name in zip(sheets, names, strict=True)
    ]


def _sheet_blocks(sheet: Any, shown: str) -> Iterator[bytes]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, width = sheet.iter_rows(max_row=None), 0
    for _ in range(2**20 // _BLOCK_ROWS + 1):  # a sheet has no more rows than this
        with damage_reported("workbook", shown), warnings.catch_warnings(action="ignore"):
            block = [[_cell_text(cell) for cell in row] for row in islice(rows, _BLOCK_ROWS)]
        if not block:
            return
        width = max(width, *map(len, block))
        yield "".join("\t".join(row + [""] * (width - len(row))) + "\n" for row in block).encode(
            "utf-8", "replace"
        )


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        return re.sub(
            r"[\t\r\n]+", " ", f'"{value.replace(chr(34), chr(34) * 2)}"' if '"' in value else value
        )
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):  # subject 7, shown as 007
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value)
