"""Any table as lines of UTF-8: a text file, each sheet of a workbook, a Parquet file or a DataFrame."""

import codecs
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd

from trunkml.errors import InputError
from trunkml.io import limits
from trunkml.io.files import File, check_unpacked, damage_reported, stem
from trunkml.io.tables.workbooks import Sheets, sheet_blocks, sheets_of

HEAD_LINES = 200
_SMALL_BYTES = 2**16
# "Acceleration" as Chinese Windows writes it, which no other code page makes a word of.
_CHINESE = "加速度".encode("gb18030")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True, eq=False)
class Page:
    """`blocks` yields whole lines. `column` is a short cut for tables that are typed already.

    `name` is that of the file, sheet or section, and `lines_above` are those of earlier sections.
    A page that holds only some of another's rows is judged by that one's first lines, its `known_head`.
    """

    shown: str
    blocks: Callable[[], Iterator[bytes]]
    delimiters: str = "\t;,| "
    row_word: str = "line"
    column: Callable[[int], pd.Series] | None = None
    stored_bytes: int = 0
    name: str = ""
    lines_above: int = 0
    known_head: list[str] | None = None

    @cached_property
    def head(self) -> list[str]:
        if self.known_head is not None:
            return self.known_head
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
    if sheets := sheets_of(source):
        return _workbook_pages(source, sheets)
    # GENEActiv pads the words of its header with zeros.
    is_binary = re.search(rb"[\x00-\x08]", source.start[:32]) and not re.match(rb"[\t -~]{20}", source.start)
    if is_binary and _wide_encoding(source.start) is None:
        return []
    blocks = partial(_text_blocks, source)
    return [Page(source.shown, blocks, stored_bytes=source.stored_bytes, name=stem(source.name))]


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
    encoding = _wide_encoding(file.start) or ("gb18030" if _CHINESE in file.start[:2000] else None)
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

    return Page(file.shown, blocks, "\t", "row", column, name=stem(file.name))


def _workbook_pages(file: File, sheets: Sheets) -> list[Page]:
    shown = {name: f"{file.shown}, sheet {name}" if len(sheets) > 1 else file.shown for name in sheets}
    return [
        Page(shown[name], partial(sheet_blocks, rows, shown[name]), "\t;,", "row", name=name)
        for name, rows in sheets.items()
    ]


def sections(page: Page, titles: str) -> list[Page]:
    """A page for each table of a file in which each has one of these titles on a line of its own."""
    title = re.compile(rf'"?({titles})[",;\t ]*'.encode())
    starts, line = [], 0
    for block in page.blocks():
        lines = block.splitlines()
        starts += [(row, found[1]) for row, found in enumerate(map(title.fullmatch, lines), line) if found]
        line += len(lines)
    stops = [*(start for start, _ in starts[1:]), line + 1]
    return [
        replace(page, blocks=partial(lines_between, page, start, stop), name=name.decode(), lines_above=start)
        for (start, name), stop in zip(starts, stops, strict=False)
    ]


def lines_between(page: Page, start: int, stop: int = sys.maxsize) -> Iterator[bytes]:
    line, held = 0, b""
    for block in page.blocks():
        lines = block.splitlines(keepends=True)
        held += b"".join(lines[max(start - line, 0) : stop - line])
        line += len(lines)
        if line >= stop:
            break
        if line > start + HEAD_LINES:  # the first block must hold the whole header
            yield held
            held = b""
    if held:
        yield held
