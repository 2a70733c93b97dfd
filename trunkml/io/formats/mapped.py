"""Any other table, or a table for each signal, read as a column mapping says."""

from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath

from trunkml.errors import InputError
from trunkml.io import physics, times, units
from trunkml.io.devices import Device, drop_slow_streams
from trunkml.io.formats.columns import Signal, Timing, infer_unit, read_signals, together
from trunkml.io.mapping import WORDS, Column, ColumnMapping, SensorColumns
from trunkml.io.settings import ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, Sheet
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.turning import gyroscope_ratio
from trunkml.settings import AXES

FORMAT = "mapped table"


def find_header(sheet: Sheet, mapping: ColumnMapping, pattern: str = "") -> Header | None:
    columns, rows = mapping.columns_in(pattern), mapping.header_rows
    names = [cells.key(column) for column in columns if isinstance(column, str)]
    if not names:
        return sheet.without_names(max(map(int, columns)))
    header = sheet.find(lambda header: header.stacked(rows).has(*names))
    return header and header.stacked(rows).down_to_numbers()


def find_headers(sheets: Sequence[Sheet], mapping: ColumnMapping, shown: str) -> dict[str, Header]:
    """For each of the mapping's file patterns, the header of the one file or sheet that it names."""
    headers = {}
    for pattern in mapping.files:
        named = [
            page
            for sheet in sheets
            for page in sheet.pages
            if any(
                fnmatchcase(name.casefold(), pattern.casefold())
                for name in (page.name, PurePath(page.shown).name)
            )
        ]
        if len(named) != 1:
            found = ", ".join([page.name for sheet in sheets for page in sheet.pages][:20])
            raise InputError(
                f"{'several files or sheets are' if named else 'no file or sheet is'} named {pattern}, "
                f"which the mapping asks for (found: {found})",
                "Give all the files of one recording, or their folder; or correct the mapping.",
                shown,
            )
        sheet = Sheet(named[0])
        if not (header := find_header(sheet, mapping, pattern)):
            raise missing_column(sheet, mapping, pattern)
        headers[pattern] = header
    return headers


def missing_column(sheet: Sheet, mapping: ColumnMapping, pattern: str = "") -> InputError:
    names = [column for column in mapping.columns_in(pattern) if isinstance(column, str)]
    if not names:
        return InputError(
            "no row has as many numbers as the mapping counts on", "Correct the mapping.", sheet.shown
        )
    header = sheet.closest([*map(cells.key, names)], mapping.header_rows)
    missing = next(name for name in names if not header.has(cells.key(name)))
    return header.error(
        f"no column {missing}, which the mapping names (found: {header.listing})", "Correct the mapping."
    )


def read(headers: Mapping[str, Header], mapping: ColumnMapping, settings: ReadSettings) -> list[Device]:
    """`headers` has one for each of the mapping's file patterns."""
    signals = [
        signal
        for pattern, header in headers.items()
        for signal in _signals(header, pattern, mapping, settings)
    ]
    shown = {signal.sensor: signal.header.page.shown for signal in reversed(signals)}
    devices = {
        site: Device(site, FORMAT, shown[site], [], site=site, anatomical=sensor.anatomical)
        for site, sensor in mapping.sensors.items()
    }
    read_signals(signals, devices)
    for site, device in devices.items():
        if device.streams:
            _apply_conventions(device, mapping.sensors[site])
            _check_physics(device)
            drop_slow_streams(device)
    return list(devices.values())


def _signals(
    header: Header, pattern: str, mapping: ColumnMapping, settings: ReadSettings
) -> Iterator[Signal]:
    indexes = [_index(header, column) for column in mapping.columns_in(pattern)]
    if len(set(indexes)) < len(indexes):
        twice = next(index for index in indexes if indexes.count(index) > 1)
        raise header.error("the mapping uses this column twice", "Correct the mapping.", column=twice)
    time = times.find_time(header) if mapping.time is None and mapping.rate_hz is None else None
    if mapping.time is not None:
        index = _index(header, mapping.time)
        time = times.TimeColumn(index, mapping.time_unit_s or units.TIME.get(header.unit(index)))
    timing = Timing(time, mapping.rate_hz or settings.rate_hz)
    for site, sensor in mapping.sensors.items():
        for kind, columns in sensor.signals.items():
            if sensor.file_of(kind) != pattern:
                continue
            own = tuple(_index(header, column) for column in columns)
            if kind in WORDS:
                offset, scale = sensor.calibration(kind)
                scale = tuple(size * sensor.scales.get(kind, 1.0) for size in scale)
                yield Signal(site, kind, header, own, timing, offset, scale)
            else:
                size = units.ANGLE[sensor.euler_unit or "rad"]
                yield Signal(site, kind, header, own, timing, scale=size, euler_axes=sensor.euler_axes)


def _index(header: Header, column: Column) -> int:
    if isinstance(column, str):
        # Names such as "acc" and "acc'" differ only in what a key leaves out.
        return (
            header.titles.index(column)
            if header.titles.count(column) == 1
            else header.index(cells.key(column))
        )
    if column > len(header.titles):
        raise header.error(
            f"the mapping names column {column} of {len(header.titles)}", "Correct the mapping."
        )
    return column - 1


def _apply_conventions(device: Device, sensor: SensorColumns) -> None:
    if turning := device.stream_of("quaternion"):
        quaternion = turning.signals["quaternion"]
        quaternion = rotations.inverse(quaternion) if sensor.world_to_sensor else quaternion
        turning.signals["quaternion"] = physics.with_world_up(quaternion, sensor.up_axis)
    for signal in units.OF_SIGNAL:
        if device.stream_of(signal) and signal not in sensor.scales:
            entry = f"{WORDS[signal]}_unit"
            unit = infer_unit(device, signal, f"Add {entry} to the mapping.")
            device.assumptions.append(f"The mapping gives no {entry}; the signals show {unit}.")


def _check_physics(device: Device) -> None:
    """A wrong order or unit gives smooth, plausible and wrong angles, but the signals give it away."""
    signals = together(device)
    if "acc_ms2" in signals and physics.acceleration_unit(signals["acc_ms2"]) != "ms2":
        size_ms2 = physics.typical_size(signals["acc_ms2"])
        raise InputError(
            f"the acceleration of {device.label} is typically {size_ms2:.3g} m/s², not gravity",
            "Correct acc_unit in the mapping, and map acceleration that includes gravity.",
            device.file,
        )
    gravity = physics.gravity_in_world(signals)
    if gravity is not None and physics.off_vertical_deg(gravity) > physics.UP_WITHIN_DEG:
        nearest = max(AXES, key=lambda axis: float(rotations.axis_vector(axis) @ gravity))
        raise InputError(
            f"the orientation of {device.label} does not put gravity up, but nearest to {nearest}",
            "Check quaternion_order or euler_sequence, world_up and world_to_sensor in the mapping.",
            device.file,
        )
    ratio = gyroscope_ratio(device.time_s, signals)
    if ratio and not 0.5 < ratio < 2:
        raise InputError(
            f"the gyroscope of {device.label} reads {ratio:.3g} times what its orientation turns",
            "Correct gyr_unit, time_unit or rate_hz in the mapping.",
            device.file,
        )
