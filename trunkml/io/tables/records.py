"""Small tables of text, such as studies and tasks, a row at a time."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from unicodedata import normalize

import pandas as pd

from trunkml.errors import InputError
from trunkml.io import limits
from trunkml.io.files import check_size, single_file
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, Sheet


@dataclass(frozen=True)
class Record:
    header: Header
    line: int
    raw: list[str]

    def text(self, index: int | None) -> str:
        """A cell's text; empty for a column that the table does not have."""
        if index is None or index >= len(self.raw):
            return ""
        with self.placed(index):
            return cells.text(self.raw[index])

    def error(self, cause: str, remedy: str, column: int | None = None) -> InputError:
        return self.header.error(cause, remedy, self.line, column)

    @contextmanager
    def placed(self, column: int) -> Iterator[None]:
        """Give a cell's error its place."""
        try:
            yield
        except cells.CellError as error:
            raise self.error(error.cause, error.remedy, column) from None


def open_sheet(source: str | PathLike[str] | pd.DataFrame) -> Sheet:
    return Sheet(source if isinstance(source, pd.DataFrame) else single_file(Path(source)))


def read_records(header: Header) -> list[Record]:
    """The rows under a header that are not empty. A row may stop short, unless the file was cut off in it."""
    whole = bytearray()
    for block in header.page.blocks():
        whole += block
        check_size(len(whole), limits.MAX_SMALL_FILE_BYTES, header.page.shown)
    body = b"".join(whole.splitlines(keepends=True)[header.row + 1 :]).decode("utf-8", "surrogateescape")
    reader = csv.reader(io.StringIO(body, newline=""), delimiter=header.delimiter, skipinitialspace=True)
    records, line = [], header.row + 2
    try:
        for row in reader:
            filled = [cell for cell in row if cell.strip("\x1a\0 \t\xa0")]
            if filled and not (len(filled) == 1 and row[0].startswith(("#", "```"))):
                records.append(Record(header, line, row))
            line = header.row + 2 + reader.line_num
    except csv.Error:
        raise header.error("a quotation mark is never closed", "Close or remove it.", line) from None
    for record in records:
        _check_cells(record)
    if records and not body.endswith(("\n", "\r")):
        *earlier, last = (len(record.raw) for record in records)
        if earlier and last < min(*earlier, header.width):
            raise records[-1].error("the last line is cut off", "Complete or remove it.")
    return records


def _check_cells(record: Record) -> None:
    header = record.header
    if "".join(record.raw[len(header.titles) :]).strip():
        raise record.error(
            f"{len(record.raw)} cells under {header.width} column names",
            f"Put quotes around a cell that has {header.delimiter!r} in it.",
        )
    # A cell may hold a line break, but not what look like whole rows.
    for line in (line for cell in record.raw for line in cell.splitlines()[1:]):
        if line.count(header.delimiter) >= header.width - 1 > 0 and len(record.raw) <= header.width:
            raise record.error("a quotation mark is never closed", "Close or remove it.")


def encoding_warnings(records: list[Record]) -> tuple[str, ...]:
    """Other code pages give other letters for the same bytes, and only the user can tell."""
    guessed = [cell for record in records for cell in record.raw if cells.western(cell) != cell]
    if not guessed:
        return ()
    return (
        f"{Path(records[0].header.page.shown).name} is not UTF-8, and was read as Windows-1252; "
        f'if {cells.shown(guessed[0])} is misspelt, save it as "CSV UTF-8"',
    )


def same_spelling(names: list[str]) -> list[str]:
    """Names that differ only in case, spacing or a final full stop are one name, in its usual spelling."""
    counts = Counter(names)
    folded = {name: " ".join(normalize("NFKC", name).casefold().rstrip(".").split()) for name in counts}
    usual: dict[str, str] = {}
    for name in sorted(counts, key=lambda name: (-counts[name], len(name.encode()), name.isupper())):
        usual.setdefault(folded[name], name)
    return [usual[folded[name]] for name in names]
