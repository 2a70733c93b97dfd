"""The recording table: `time_s`, then the signals of each site."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trunkml.errors import Notice
from trunkml.io import times, units
from trunkml.io.devices import SIGNAL_WORDS, Device, Stream, take_quaternions
from trunkml.io.settings import ReadSettings
from trunkml.io.tables.header import Header
from trunkml.io.tables.numbers import read_numbers
from trunkml.recording import Recording
from trunkml.sites import MAIN_SITES

FORMAT = "recording table"
_COLUMN = re.compile(r"(?:(.+)_)?(?:q([wxyz])|(acc|gyr|mag)_([xyz])(?:_(.+))?)")
_SIGNALS = {None: "quaternion", "acc": "acc_ms2", "gyr": "gyr_rads", "mag": "mag"}
_UNIT_HINTS = {"acc_ms2": "_ms2 or _g", "gyr_rads": "_dps or _rads"}
_WRITTEN = {
    "quaternion": [f"q{part}" for part in "wxyz"],
    "acc_ms2": [f"acc_{axis}_ms2" for axis in "xyz"],
    "gyr_rads": [f"gyr_{axis}_rads" for axis in "xyz"],
    "mag": [f"mag_{axis}_au" for axis in "xyz"],
}


@dataclass(frozen=True)
class _Columns:
    indexes: list[int]
    scale: float


def to_table(recording: Recording) -> pd.DataFrame:
    """The recording as a recording table, in m/s² and rad/s."""
    columns = {"time_s": recording.time_s}
    for site, sensor in recording.sensors.items():
        for signal, values in sensor.signals.items():
            names = (f"{site}_{name}" for name in _WRITTEN[signal])
            columns |= dict(zip(names, values.T, strict=True))
        if sensor.anatomical:
            columns[f"{site}_anatomical"] = np.ones(len(recording.time_s))
    return pd.DataFrame(columns, copy=False)


def is_header(header: Header) -> bool:
    return sum(1 for key in header.keys if _COLUMN.fullmatch(key)) >= 2


def read(header: Header, label: str, settings: ReadSettings) -> list[Device]:
    """Columns without a site belong to a sensor that goes by `label`."""
    layout = _layout(header)
    time = times.find_time(header)
    flags = {site: header.index(name) for site, _ in layout if header.has(name := f"{site}_anatomical")}
    groups = [*(columns.indexes for columns in layout.values()), *([index] for index in flags.values())]
    table = read_numbers(header, groups, times.require_time(header, time, settings.rate_hz))
    assumptions: list[str] = []
    time_s, timebase = times.take_times(table, time, settings.rate_hz, assumptions)
    signals = {
        f"{site} {signal}": take_quaternions(table, columns.indexes, zeros_are_gaps=False)
        if signal == "quaternion"
        else table.take(columns.indexes, columns.scale)
        for (site, signal), columns in layout.items()
    }
    stream = times.rising_stream(table, time_s, signals)
    by_site: dict[str, Stream] = {}
    for site, signal in layout:
        if (values := stream.signals.get(f"{site} {signal}")) is not None:
            by_site.setdefault(site, Stream(stream.time_s, {})).signals[signal] = values
        else:
            message = f"the {site or label} {SIGNAL_WORDS[signal]} has an empty column, and was left out"
            table.notices.append(Notice("empty", message))
    if not by_site:
        raise header.error("every sensor has an empty column", "Export it again.")
    return [
        Device(
            site or label,
            FORMAT,
            header.page.shown,
            [own],
            timebase,
            site=site or None,
            anatomical=site in flags and bool(table.column(flags[site])[0] == 1),
            assumptions=list(assumptions),
            notices=list(table.notices),
        )
        for site, own in by_site.items()
    ]


def _layout(header: Header) -> dict[tuple[str, str], _Columns]:
    """The columns of each site's signals. Others, such as thorax_acc_x_raw beside _ms2, are passed over."""
    layout: dict[tuple[str, str], _Columns] = {}
    without_unit: dict[tuple[str, str], int] = {}
    for index, found in enumerate(map(_COLUMN.fullmatch, header.keys)):
        if not found or (place := (found[1] or "", _SIGNALS[found[3]])) in layout:
            continue
        signal, part = place[1], 2 if found[2] else 4
        unit = found[5] or header.unit(index)
        scale = units.OF_SIGNAL[signal].get(unit) if signal in units.OF_SIGNAL else 1.0
        if scale is None:
            without_unit.setdefault(place, index)
            continue
        before, after = found.string[: found.start(part)], found.string[found.end(part) :]
        names = [before + axis + after for axis in ("wxyz" if signal == "quaternion" else "xyz")]
        layout[place] = _Columns(header.indexes(names), scale)
    for (site, signal), index in without_unit.items():
        is_sensor = not layout or any(site == known for known, _ in layout) or site in MAIN_SITES
        if is_sensor and (site, signal) not in layout:
            raise header.error(
                "the name does not end in a known unit",
                f"End it in {_UNIT_HINTS[signal]}, or describe the table with --mapping.",
                column=index,
            )
    return dict(sorted(layout.items(), key=lambda entry: list(_WRITTEN).index(entry[0][1])))
