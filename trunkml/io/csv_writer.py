"""Tables as CSV bytes. Arrow formats whole columns at a time, many times faster than pandas."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trunkml.arrays import FloatArray

_BLOCK_ROWS = 65_536
_SECONDS_DECIMALS = 6
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")


def csv_blocks(frame: pd.DataFrame, decimals: int) -> Iterator[bytes]:
    yield (",".join(_text_cell(name) for name in frame.columns) + "\n").encode("utf-8", "replace")
    for start in range(0, len(frame) if frame.shape[1] else 0, _BLOCK_ROWS):
        block = frame.iloc[start : start + _BLOCK_ROWS]
        cells = [_cells(str(name), column, decimals) for name, column in block.items()]
        cells[-1] = pc.binary_join_element_wise(cells[-1], "\n", "", null_handling="replace")
        lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
        _, offsets, text = lines.buffers()
        yield text[: np.frombuffer(offsets, np.int32)[len(lines)]].to_pybytes()


def _cells(name: str, column: pd.Series, decimals: int) -> pa.Array:
    if column.dtype.kind == "f":
        values = column.to_numpy(float, na_value=np.nan)
        if name != "time_s":
            values = _rounded(values, max(decimals, _SECONDS_DECIMALS) if name.endswith("_s") else decimals)
        return pa.array(values, mask=~np.isfinite(values)).cast(pa.string())
    if column.dtype.kind in "iu":
        return pa.array(column).cast(pa.string())
    if column.dtype == object:  # mixed cells: 1 and True would count as one value below
        return pa.array([_any_cell(value, decimals) for value in column], pa.string())
    codes, values = pd.factorize(column)
    return pa.array([*map(_text_cell, values), ""], pa.string()).take(codes % (len(values) + 1))


def _rounded(values: FloatArray, decimals: int) -> FloatArray:
    return np.round(values, decimals) + 0.0  # adding zero turns -0 into 0


def _any_cell(value: object, decimals: int) -> str:
    if isinstance(value, float):
        return str(round(value, decimals) + 0.0) if np.isfinite(value) else ""
    return "" if value is None or value is pd.NA else _text_cell(value)


def _text_cell(value: object) -> str:
    """Quoted where CSV needs it, and behind an apostrophe where a spreadsheet would run it."""
    text = str(value).encode("utf-8", "replace").decode()
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
