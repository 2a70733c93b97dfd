"""How the table macro shows a DataFrame: headings from column names, and numbers rounded."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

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


def without_flags(text: str) -> str:
    """A page is read by people who never saw the command."""
    return re.sub(
        r"(?<!\S)--([a-z]+(?:-[a-z]+)*)( [^\s=]+=[^\s,;)]*[^\s,;).])?", r"the setting “\1\2”", text
    ).replace(" a the setting", " the setting")


def with_code(text: object) -> Markup:
    """Text in which `backticks` mark a command."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def stacked(table: Markup) -> Markup:
    """Give each cell of a template's table its column's heading, which a narrow screen shows beside it."""
    head, mark, body = str(table).partition("</thead>")
    headings = [
        (re.findall(r'abbr="([^"]*)"', attributes) or [re.sub(r"<[^>]*>", "", text)])[0]
        for attributes, text in re.findall(r"<th\b([^>]*)>(.*?)</th>", head.rpartition("<tr")[2], re.DOTALL)
    ]

    def labelled(row: re.Match[str]) -> str:
        own = iter(headings)
        return re.sub(r"<t[dh]\b", lambda found: f'{found[0]} data-label="{next(own, "")}"', row[0])

    rows = re.sub(r"<tr\b.*?</tr>", labelled, body, flags=re.DOTALL)
    return Markup(f'<div class="scroll stack">{head}{mark}{rows}</div>')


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
