"""The numbers under a header, gathered into an array per signal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.csv

from trunkml.arrays import BoolArray, FloatArray, IntArray
from trunkml.errors import InputError, Notice
from trunkml.io import limits, units
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header
from trunkml.io.tables.parser import Block, Parser
from trunkml.io.tables.parts import blocks_of, likely_rows

_NO_ROWS = "there are no rows of data under the column names"

Group = tuple[int, ...]


@dataclass(eq=False)
class Table:
    """An array for each group of columns, and the line that each row came from.

    `clocks` are those of the columns that hold clock times. At `restart_lines` the header is repeated.
    """

    header: Header
    groups: dict[Group, FloatArray]
    lines: IntArray
    clocks: dict[int, cells.Clock] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    restart_lines: list[int] = field(default_factory=list)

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
    parser = Parser(header, wanted, time, short_rows, long_rows)
    column = header.page.column
    parser, blocks = (parser, iter([parser.typed(column)])) if column else blocks_of(parser)
    arrays, lines = _joined(blocks, wanted, layout, header)
    pa.system_memory_pool().release_unused()
    if not len(lines):
        raise header.error(_NO_ROWS, "Export it again.")
    notices = list(parser.notices)
    if restarts := [line for line in parser.restart_lines if lines[0] < line < lines[-1]]:
        message = f"the column names come again in line {restarts[0]}, as when a logger restarts; read on"
        notices.append(Notice("restart", message))
    return Table(header, arrays, lines, parser.clocks, notices, restarts)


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
            room = max(2 * end, likely_rows(header.page.likely_lines)) if count else end
            for group, store in stores.items():
                stores[group] = np.empty((len(group), room))
                stores[group][:, :count] = store[:, :count]
        by_index = dict(zip(wanted, columns, strict=True))
        for group, store in stores.items():
            for row, index in zip(store, group, strict=True):
                row[count:end] = by_index[index][filled]
        count = end
    return {group: store[:, :count].T for group, store in stores.items()}, np.concatenate(all_lines)
