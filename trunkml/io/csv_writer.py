"""Tables as CSV bytes, a column at a time.

Numbers are spelled by looking up four digits at once, which is several times faster than formatting each.
Every cell gets a fixed width, padded with zero bytes that are squeezed out at the end.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

_BLOCK_ROWS = 16_384
_SECONDS_DECIMALS, _MOST_TIME_DECIMALS = 6, 9
_GROUP, _SHORT = 10_000, 100
_EXACT_BELOW = 2.0**53
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")

# Four bytes of every row; a cell is one or more of these.
Words = list[NDArray[np.uint32]]


def csv_blocks(table: pd.DataFrame | Iterable[pd.DataFrame], decimals: int) -> Iterator[bytes]:
    for index, frame in enumerate([table] if isinstance(table, pd.DataFrame) else table):
        if not index:
            yield (",".join(text_cell(str(name)) for name in frame.columns) + "\n").encode()
        yield from _rows(frame, decimals)


def _rows(frame: pd.DataFrame, decimals: int) -> Iterator[bytes]:
    columns = [(str(name), _plain_values(column)) for name, column in frame.items()]
    for start in range(0, len(frame) if columns else 0, _BLOCK_ROWS):
        words: Words = []
        for name, values in columns:
            words += _cells(name, values[start : start + _BLOCK_ROWS], decimals, "," if words else "")
        words.append(np.full_like(words[0], _packed(["\n"])[0, 0]))
        yield np.array(words).T.tobytes().translate(None, b"\0")


def _plain_values(column: pd.Series) -> np.ndarray:
    if column.dtype.kind == "f":
        return column.to_numpy(float, na_value=np.nan)
    if column.dtype.kind in "iu" and not (column.abs() >= _EXACT_BELOW).any():
        return column.to_numpy(float, na_value=np.nan)
    return column.to_numpy(object)


def _cells(name: str, values: np.ndarray, decimals: int, before: str) -> Words:
    if values.dtype == object:
        return list(_packed([before + _any_cell(value, decimals) for value in values]).T)
    known = np.isfinite(values)
    sizes = np.abs(values if known.all() else np.where(known, values, 0.0))
    if name == "time_s":
        decimals = next(
            (n for n in range(_MOST_TIME_DECIMALS + 1) if (np.round(sizes, n) == sizes).all()), -1
        )
    elif name.endswith("_s"):
        decimals = max(decimals, _SECONDS_DECIMALS)
    if decimals < 0 or sizes.max() >= _EXACT_BELOW / 10.0**decimals:  # only the shortest exact form will do
        texts = pa.array(values, mask=~known).cast(pa.string()).fill_null("").to_pylist()
        return list(_packed([before + text for text in texts]).T)
    scaled = np.rint(sizes * 10.0**decimals).astype(np.int64)
    whole = scaled // 10**decimals
    is_negative = ((values < 0) & (scaled > 0)).view(np.uint8)
    fraction = _fraction(scaled - whole * 10**decimals, decimals)
    if known.all() and whole.max() < _SHORT:
        return [_short_starts(before).take(2 * whole + is_negative), *fraction]
    words = _whole_part(whole) + fraction
    if not known.all():
        words = [word * known for word in words]
    return [_packed([before, f"{before}-"])[:, 0].take(is_negative), *words]


@cache
def _short_starts(before: str) -> NDArray[np.uint32]:
    """Most angles fit into one word with their comma and sign."""
    return _packed([f"{before}{sign}{whole}" for whole in range(_SHORT) for sign in ("", "-")])[:, 0].copy()


def _whole_part(whole: NDArray[np.int64]) -> Words:
    if whole.max() < _GROUP:
        return [_digits("{:d}").take(whole)]
    higher = whole // _GROUP
    lowest = whole - higher * _GROUP
    word = np.where(higher > 0, _digits("{:04d}").take(lowest), _digits("{:d}").take(lowest))
    return [*(upper * (higher > 0) for upper in _whole_part(higher)), word]


def _fraction(fraction: NDArray[np.int64], decimals: int) -> Words:
    """The point and three digits, then four at a time, without trailing zeros."""
    if not decimals:
        return []
    groups = decimals // 4
    rest = fraction * 10 ** (3 + 4 * groups - decimals)
    words, form = [], ".{:03d}"
    for left in range(groups, 0, -1):
        group = rest // _GROUP**left
        rest = rest - group * _GROUP**left
        words.append(np.where(rest > 0, _digits(form).take(group), _digits(form, trimmed=True).take(group)))
        form = "{:04d}"
    return [*words, _digits(form, trimmed=True).take(rest)]


@cache
def _digits(form: str, trimmed: bool = False) -> NDArray[np.uint32]:
    texts = map(form.format, range(1000 if form.startswith(".") else _GROUP))
    return _packed([text.rstrip("0").rstrip(".") if trimmed else text for text in texts])[:, 0].copy()


def _packed(texts: list[str]) -> NDArray[np.uint32]:
    """A row of words for each text."""
    encoded = [text.encode() for text in texts]
    width = max(1, -(-max(map(len, encoded)) // 4))
    return np.array(encoded, f"S{4 * width}").view(np.uint32).reshape(-1, width)


def _any_cell(value: object, decimals: int) -> str:
    if isinstance(value, float):
        return str(round(value, decimals) + 0.0) if np.isfinite(value) else ""  # adding zero turns -0 into 0
    return "" if value is None or value is pd.NA or value is pd.NaT else text_cell(str(value))


@lru_cache(maxsize=1024)
def text_cell(value: str) -> str:
    """Quoted where CSV needs it, and behind an apostrophe where a spreadsheet would run it."""
    text = value.replace("\0", "").encode("utf-8", "replace").decode()
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
