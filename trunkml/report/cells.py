"""How the table macro shows a DataFrame: headings from column names, and numbers rounded."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trunkml.wording import NO_VALUE

# Longer endings come first, so that "_deg_s" is not read as "_s".
UNITS = {
    "_deg_s": "°/s",
    "_per_min": "per min",
    "_m_s": "m/s",
    "_ms2": "m/s²",
    "_dps": "°/s",
    "_deg": "°",
    "_percent": "%",
    "_pct": "%",
    "_min": "min",
    "_hz": "Hz",
    "_ms": "ms",
    "_s": "s",
    "_m": "m",
}


@dataclass(frozen=True)
class Column:
    heading: str
    numeric: bool
    cells: list[str]


def cell(value: Any, decimals: int = 1) -> str:
    """One value as text. A missing value is a dash, never a zero."""
    if isinstance(value, str):  # Markup stays Markup
        return value
    if isinstance(value, list | tuple):
        return ", ".join(cell(part, decimals) for part in value)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return NO_VALUE
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:z.{decimals}f}" if isinstance(value, float | np.floating) else str(value)


def unbroken(text: str) -> str:
    """Keep each number on one line with its unit."""
    return re.sub(r"(?<=\d) (?=(s|min|h)\b)", "\N{NO-BREAK SPACE}", text)


def heading(name: object) -> str:
    """A snake_case name as words with its unit ("peak_deg" is "Peak (°)"); other names stay as they are."""
    text = str(name)
    if not (text.isidentifier() and text.islower()):
        return text
    ending = next((ending for ending in UNITS if text.endswith(ending)), "")
    words = text.removesuffix(ending).replace("_", " ").capitalize()
    return f"{words} ({UNITS[ending]})" if ending else words


def table_columns(
    frame: pd.DataFrame, decimals: int | Mapping[str, int] = 1, headings: Mapping[str, str] | None = None
) -> list[Column]:
    columns = []
    for name, values in frame.items():
        places = decimals if isinstance(decimals, int) else decimals.get(str(name), 1)
        title = (headings or {}).get(str(name), heading(name))
        columns.append(Column(title, values.dtype.kind in "fiu", [cell(value, places) for value in values]))
    return columns
