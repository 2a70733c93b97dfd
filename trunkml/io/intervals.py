"""Tables of labelled intervals: tasks and labels."""

from os import PathLike
from typing import Literal

import pandas as pd


def read_intervals(
    source: str | PathLike[str] | pd.DataFrame, kind: Literal["task", "label"]
) -> pd.DataFrame:
    """`start_s`, `end_s` and the task or label of each interval, in order of time."""
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, dtype={kind: str})
    return frame[["start_s", "end_s", kind]].sort_values("start_s", ignore_index=True)
