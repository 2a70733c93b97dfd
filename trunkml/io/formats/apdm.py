"""APDM Opal csv exports: three header rows, names such as Lumbar/Acceleration/X, or a Metadata column."""

import re
from dataclasses import dataclass, field

from trunkml.io import physics, times, units
from trunkml.io.devices import Device, Stream, take_quaternions
from trunkml.io.settings import ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, split
from trunkml.io.tables.numbers import read_numbers

FORMAT = "APDM csv"
_SIGNALS = {
    **dict.fromkeys(("acceleration", "accelerometer"), "acc_ms2"),
    **dict.fromkeys(("angular_velocity", "gyroscope"), "gyr_rads"),
    **dict.fromkeys(("magnetic_field", "magnetometer"), "mag"),
    **dict.fromkeys(("orientation", "orientation_quaternion"), "quaternion"),
}
_BLOCK_COLUMN = re.compile(rf"({'|'.join(_SIGNALS)})_(scalar|[xyz])(?:_m_s_?2|_rad_s|_ut)?")


@dataclass
class _Monitor:
    """Its names, best first, its time column, and for each signal the column of each axis."""

    names: list[str]
    time: int = 0
    columns: dict[str, dict[str, int]] = field(default_factory=dict)


def is_header(header: Header) -> bool:
    by_path = any(key.endswith(("_acceleration_x", "_orientation_scalar")) for key in header.keys)
    by_path = by_path and any(name.count("/") == 2 for name in header.titles)
    by_group = header.has("accelerometer") and bool(_label_row(header))
    by_block = header.has("metadata") and any(map(_BLOCK_COLUMN.fullmatch, header.keys))
    return header.has("time") and (by_path or by_group or by_block)


def read(header: Header, label: str, settings: ReadSettings) -> list[Device]:
    layout = _by_block if header.has("metadata") else _by_group if header.has("accelerometer") else _by_path
    monitors = layout(header)
    clocks = dict.fromkeys(monitor.time for monitor in monitors)
    return [
        device for time in clocks for device in _read(header, [m for m in monitors if m.time == time], time)
    ]


def _read(header: Header, monitors: list[_Monitor], time: int) -> list[Device]:
    """The monitors that share a time column."""
    layout = {}
    for number, monitor in enumerate(monitors):
        for signal, columns in monitor.columns.items():
            axes = "sxyz" if signal == "quaternion" else "xyz"
            if missing := [axis for axis in axes if axis not in columns]:
                raise header.error(
                    f"a signal of {monitor.names[0]} lacks its {missing[0]} column", "Export it again."
                )
            layout[number, signal] = [columns[axis] for axis in axes]
    table = read_numbers(header, layout.values(), time)
    unit_s = 1e-6 if table.column(time)[0] > 1e14 else units.TIME.get(header.unit(time))
    assumptions: list[str] = []
    time_s, timebase = times.take_times(table, times.TimeColumn(time, unit_s), None, assumptions)
    signals = {
        f"{number} {signal}": take_quaternions(table, indexes)
        if signal == "quaternion"
        else table.take(indexes, units.OF_SIGNAL.get(signal, {}).get(header.unit(indexes[0]), 1.0))
        for (number, signal), indexes in layout.items()
    }
    stream = times.rising_stream(table, time_s, signals)
    devices = []
    for number, monitor in enumerate(monitors):
        own = {
            name: values
            for name in monitor.columns
            if (values := stream.signals.get(f"{number} {name}")) is not None
        }
        device = Device(monitor.names[0], FORMAT, header.page.shown, [Stream(stream.time_s, own)], timebase)
        device.aliases, device.assumptions, device.notices = (
            tuple(monitor.names[1:]),
            [*assumptions],
            [*table.notices],
        )
        physics.turn_world_up(device)
        devices.append(device)
    return devices


def _by_path(header: Header) -> list[_Monitor]:
    monitors: dict[str, _Monitor] = {}
    for index, parts in enumerate(name.rsplit("/", 2) for name in header.titles):
        if len(parts) == 3 and (signal := _SIGNALS.get(cells.key(parts[1]))):
            monitor = monitors.setdefault(parts[0], _Monitor([parts[0].strip()], header.index("time")))
            monitor.columns.setdefault(signal, {})[cells.key(parts[2])[:1]] = index
    return list(monitors.values())


def _by_block(header: Header) -> list[_Monitor]:
    """Each monitor's columns follow its own Time. The first cells of Metadata list their names."""
    monitors: list[_Monitor] = []
    for index, key in enumerate(header.keys):
        if key == "time":
            monitors.append(_Monitor([f"sensor {len(monitors) + 1}"], index))
        elif monitors and (found := _BLOCK_COLUMN.fullmatch(key)):
            monitors[-1].columns.setdefault(_SIGNALS[found[1]], {})[found[2][0]] = index
    column = header.index("metadata")
    entries = ("".join(row[column : column + 1]).partition("=") for row in header.below)
    facts = {cells.key(name): value.strip().removeprefix(":").split(":") for name, _, value in entries}
    for fact in ("monitor_case_ids", "monitor_labels"):
        for monitor, name in zip(monitors, map(cells.title, facts.get(fact, ())), strict=False):
            monitor.names[:0] = [name] if name else []
    return monitors


def _label_row(header: Header) -> list[str]:
    rows = (split(line, header.delimiter) for line in header.above)
    return next((row for row in rows if row and cells.key(row[0]).startswith("format_")), [])


def _by_group(header: Header) -> list[_Monitor]:
    """Above each monitor's columns stand its serial number and its label; below them, the axes."""
    top = _label_row(header)
    monitors: list[_Monitor] = []
    group = ""
    for index in range(1, len(header.keys)):
        if header.keys[index] == "accelerometer":
            monitors.append(_Monitor([f"sensor {len(monitors) + 1}"], header.index("time")))
        group = header.keys[index] or group
        if monitors and (name := cells.title("".join(top[index : index + 1]))):
            monitors[-1].names.insert(0, name)
        if monitors and group in _SIGNALS:
            monitors[-1].columns.setdefault(_SIGNALS[group], {})[header.unit(index)[:1]] = index
    return monitors
