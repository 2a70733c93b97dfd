"""Between blocks and rows of numbers: the time, then each signal of each sensor."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.errors import InputError
from trunkml.io import units
from trunkml.recording import SIGNALS, Recording, Sensor

_FIRST_COLUMN = re.compile(r"(.+)_(?:q(w)|(acc|gyr|mag)_(x)_(.+))")
_SIGNAL_OF = {None: "quaternion", "acc": "acc_ms2", "gyr": "gyr_rads", "mag": "mag"}


def empty_sensor(signals: Sequence[str], anatomical: bool = False) -> Sensor:
    """A sensor without rows, which says what signals a stream has."""
    widths = {name: np.empty((0, 4 if name == "quaternion" else 3)) for name in SIGNALS if name in signals}
    return Sensor(**widths, anatomical=anatomical)


def places(sensors: Mapping[str, Sensor]) -> Iterator[tuple[str, str, slice]]:
    """The site, name and columns of each signal. Column 0 is the time."""
    start = 1
    for site, sensor in sensors.items():
        for name, values in sensor.signals.items():
            yield site, name, slice(start, start := start + values.shape[1])


def from_rows(rows: FloatArray, sensors: Mapping[str, Sensor]) -> Recording:
    signals: dict[str, dict[str, FloatArray]] = {site: {} for site in sensors}
    for site, name, columns in places(sensors):
        signals[site][name] = rows[:, columns]
    return Recording(rows[:, 0], {s: Sensor(**signals[s], anatomical=sensors[s].anatomical) for s in sensors})


def from_table(table: pd.DataFrame) -> Recording:
    """Rows of a recording table. Unlike the reader of files, it takes one row or none, and infers nothing."""

    def numbers(names: list[str]) -> FloatArray:
        for name in (name for name in names if name not in table):
            raise InputError(f"the block has no column {name}", "Feed rows of a recording table.")
        try:
            return table[names].to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            raise InputError(
                f"{', '.join(names)} hold text", "Feed numbers, with NaN for a lost sample."
            ) from None

    sensors: dict[str, Sensor] = {}
    for found in filter(None, (_FIRST_COLUMN.fullmatch(str(name)) for name in table.columns)):
        site, signal, part = found[1], _SIGNAL_OF[found[3]], 2 if found[2] else 4
        if scale := units.OF_SIGNAL[signal].get(found[5]) if signal in units.OF_SIGNAL else 1.0:
            before, after = found.string[: found.start(part)], found.string[found.end(part) :]
            values = numbers([before + axis + after for axis in ("wxyz" if found[2] else "xyz")])
            flag = f"{site}_anatomical"
            sensor = sensors.get(site, Sensor(anatomical=flag in table and bool(table[flag].eq(1).any())))
            sensors[site] = replace(sensor, **{signal: scale * values})  # type: ignore[arg-type]
    return Recording(numbers(["time_s"])[:, 0], sensors)
