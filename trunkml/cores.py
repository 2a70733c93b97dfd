"""Sharing array work between two cores. NumPy lets go of the interpreter while it computes."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# With fewer rows than this, a thread costs more than it saves.
LEAST_ROWS = 100_000
# Long enough that threads seldom wait for each other, short enough to stay in the processor's cache.
_PIECE_ROWS = 32_768


def each(function: Callable[[Item], Result], items: Iterable[Item], rows: int) -> list[Result]:
    """`map`, for work on about this many rows in which no item depends on another."""
    if rows < LEAST_ROWS:
        return list(map(function, items))
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(function, items))


def pieces(rows: int) -> Iterable[slice]:
    return (slice(start, start + _PIECE_ROWS) for start in range(0, rows, _PIECE_ROWS))


def in_pieces(fill: Callable[[slice], None], rows: int) -> None:
    each(fill, pieces(rows), rows)


def both(first: Callable[[], Item], second: Callable[[], Result], rows: int) -> tuple[Item, Result]:
    """The results of two pieces of work that do not depend on each other."""
    if rows < LEAST_ROWS:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        beside = pool.submit(second)
        return first(), beside.result()
