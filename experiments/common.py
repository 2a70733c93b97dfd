"""What the experiment scripts share: the real recordings, and their tables in the docs."""

import os
import re
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent


def real_data() -> Path:
    folder = os.environ.get("TRUNKML_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("This experiment needs the real recordings: set TRUNKML_DATA to their folder.")
    return Path(folder)


def markdown(table: pd.DataFrame, decimals: int = 1) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if pd.isna(value) else f"{value:z.{decimals}f}"
        return str(value)

    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows)


def publish(page: str, name: str, table: pd.DataFrame, decimals: int = 1) -> None:
    """Print a table, and put it between `<!-- table: NAME -->` and `<!-- end -->` in a page."""
    text = markdown(table, decimals)
    print(f"\n{name}\n{text}")
    path = ROOT / page
    block = re.compile(rf"(<!-- table: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    updated, count = block.subn(lambda found: f"{found[1]}{text}\n{found[2]}", path.read_text("utf-8"))
    if count != 1:
        sys.exit(f"{page} must mark the place of table {name} exactly once.")
    path.write_text(updated, "utf-8")
