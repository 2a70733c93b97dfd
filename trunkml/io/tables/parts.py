"""A long table of text, handed to its reader a part at a time.

Readers know nothing of this. While `Parts.reading()` is open, `read_numbers` returns the next rows of the
table in place of all of them, so every format that is one table of text can be read in little memory.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from trunkml.io.tables.parser import Block, Parser

PART_ROWS = 2_000_000

_OPEN: ContextVar["Parts | None"] = ContextVar("parts", default=None)


class SeveralTables(Exception):
    """The rows of one table cannot be lined up with those of another before both are read."""


class Parts:
    """Each part begins with the last row of the one before, which shows how their times line up."""

    def __init__(self) -> None:
        self.rows_left = False
        self.likely_rows = 0
        self._parser: Parser | None = None
        self._blocks: Iterator[Block] = iter(())
        self._ahead: deque[Block] = deque()
        self._served = False

    @contextmanager
    def reading(self) -> Iterator[None]:
        self._served, token = False, _OPEN.set(self)
        try:
            yield
        finally:
            _OPEN.reset(token)

    def _serve(self, parser: Parser) -> tuple[Parser, Iterator[Block]]:
        if self._served and self.rows_left:
            raise SeveralTables
        if self._served:
            return parser, parser.blocks()
        if self._parser is None:
            self._parser, self._blocks = parser, parser.blocks()
            self.likely_rows = parser.header.page.likely_lines
        self._served = True
        return self._parser, self._next_part()

    def _next_part(self) -> Iterator[Block]:
        rows = 0
        while rows < PART_ROWS and (self._ahead or self._read_ahead()):
            columns, lines = block = self._ahead.popleft()
            rows += len(lines)
            yield block
        # A short rest stays with this part, as a reader needs some rows to tell units and rates.
        while sum(len(lines) for _, lines in self._ahead) < PART_ROWS / 2:
            if not self._read_ahead():
                self.rows_left = False
                while self._ahead:
                    yield self._ahead.popleft()
                return
        self.rows_left = True
        self._ahead.appendleft(([column[-1:] for column in columns], lines[-1:]))

    def _read_ahead(self) -> bool:
        block = next(self._blocks, None)
        if block is not None:
            self._ahead.append(block)
        return block is not None


def blocks_of(parser: Parser) -> tuple[Parser, Iterator[Block]]:
    """The blocks to read now, and the parser that they come from."""
    parts = _OPEN.get()
    return (parser, parser.blocks()) if parts is None else parts._serve(parser)


def likely_rows(in_file: int) -> int:
    """How many rows are read now. Room for a whole week would scatter each part over fresh memory."""
    return in_file if _OPEN.get() is None else min(in_file, round(1.6 * PART_ROWS))
