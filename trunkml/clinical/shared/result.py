"""What every clinical protocol returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from trunkml.errors import Notice


@dataclass(frozen=True, eq=False, kw_only=True)
class ClinicalResult:
    """One recording, analysed by one protocol. Times are on the input's clock; NaN is "not measured".

    events: `event, side, time_s`, in order of time.
    curves: `time_s` and the protocol's signals.
    cycles: `curve, cycle_percent, mean, sd`, over the repetitions.
    repetitions: a row per stride, rise, roll, bend or arm movement.
    summary: the headline figures, by names that end in their unit.
    tables: further tables of this protocol, by name.
    """

    protocol: str
    name: str
    events: pd.DataFrame
    curves: pd.DataFrame
    cycles: pd.DataFrame
    repetitions: pd.DataFrame
    summary: Mapping[str, float | str | None]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()


def event_table(events: Iterable[tuple[str, str, float]]) -> pd.DataFrame:
    """Events that have a time, in its order. An event without a side has an empty one."""
    table = pd.DataFrame(list(events), columns=["event", "side", "time_s"]).astype({"time_s": float})
    return table.dropna(subset="time_s").sort_values("time_s", kind="stable", ignore_index=True)


def means(repetitions: pd.DataFrame, columns: Iterable[str]) -> dict[str, float]:
    return {column: float(repetitions[column].astype(float).mean()) for column in columns}


def asymmetry_percent(left: float, right: float) -> float:
    """The difference between the sides as a share of their mean, without a sign."""
    return 200 * abs(left - right) / (left + right) if left + right > 0 else float("nan")
