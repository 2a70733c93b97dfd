"""From the files in which a layout was found to devices."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from trunkml.arrays import row_norms
from trunkml.errors import InputError, Notice
from trunkml.io import physics, units
from trunkml.io.devices import SIGNAL_WORDS, Device, drop_slow_streams
from trunkml.io.files import stem
from trunkml.io.formats.columns import Signal, grouped, infer_unit, read_signals
from trunkml.io.formats.layouts import clocks
from trunkml.io.formats.layouts.finding import Found, columns_like
from trunkml.io.formats.layouts.layout import Layout
from trunkml.io.formats.wearables import Wearable
from trunkml.io.merge import on_axis
from trunkml.io.settings import ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header
from trunkml.io.times import RateUnknownError
from trunkml.wording import listed

_SIGNAL_IN_NAME = re.compile(
    r"(?i)(?<![a-z])(linear[ _]?)?"
    r"(acc(el(erometer|eration)?)?|gyr(o(scope)?)?|mag(n|netometer|netic[ _]field)?|quat(ernions?)?"
    r"|euler[ _]?angles|gravity|lowg|highg)(_stream)?(_[\d.]+Hz)?(?![a-z])"
)
_FEW_ROWS = 5
_FADED = 0.75  # of the row before
_LIKE_G = 3.0  # no wearer's typical acceleration is more g than this


@dataclass(frozen=True, eq=False)
class Export:
    """The files of one recording. `name` is what its sensor goes by if the files do not say."""

    parts: Sequence[Found]
    name: str
    events: Header | None = None


def without_signal(name: str) -> str:
    """What the names of one sensor's files have in common."""
    return _SIGNAL_IN_NAME.sub("", stem(name)).replace("__", "_").strip(" _-.")


def siblings(path: Path) -> list[Path]:
    """The files beside this one whose names differ only in the signal."""
    if not _SIGNAL_IN_NAME.search(path.name):
        return []
    common = without_signal(path.name)
    others = (other for other in path.parent.iterdir() if other != path and other.suffix == path.suffix)
    return sorted(other for other in others if without_signal(other.name) == common and other.is_file())


def read(export: Export, settings: ReadSettings) -> list[Device]:
    layout = export.parts[0].layout
    offered = {signal: rank for part in export.parts for signal, rank in part.ranks.items()}
    signals = _wanted(offered, layout, settings)
    if layout.sensor_column:
        signals = _per_sensor(signals, export.parts[0].headers[0], layout.sensor_column)
    chosen = {
        place: _best(candidates)
        for place, candidates in grouped(signals, lambda signal: (signal.sensor, signal.name)).items()
    }
    devices = {
        sensor: _device(export, own[0])
        for sensor, own in grouped(chosen.values(), lambda signal: signal.sensor).items()
    }
    _require_posture(export, chosen)
    read_signals([_timed(own, settings) for own in chosen.values()], {**devices}, layout.ragged)
    for sensor, device in devices.items():
        if not device.streams:
            continue
        _say_what_is_used(device, export, [signal for signal in signals if signal.sensor == sensor], chosen)
        _settle_acceleration(device, export.parts[0])
        _settle_orientation(device)
        clocks.settle(device, export.parts[0], export.events)
        drop_slow_streams(device)
    return list(devices.values())


def _wanted(ranks: dict[Signal, int], layout: Layout, settings: ReadSettings) -> list[Signal]:
    """Best first. Of a whole body's segments, only those that have a site or are asked for."""
    asked = {cells.key(label).replace("_", "") for label in settings.sensors.values()}
    signals = sorted(ranks, key=ranks.__getitem__)
    wanted = [own for own in signals if own.sensor in layout.sites or own.sensor.replace("_", "") in asked]
    return wanted if layout.sites and wanted else signals


def _per_sensor(signals: list[Signal], header: Header, pattern: str) -> list[Signal]:
    """A table with a row for each sensor and time is read once for each sensor."""
    for column in columns_like(header, pattern)[:1]:
        first = header.row + len(header.subheaders) + 1
        rows = (row for block in _labelled_rows(header, column) for row in block)
        names = Counter(name for name, _ in islice(rows, first, None) if name)
        # A name that hardly comes is the header again, or a line that was cut off.
        if len(sensors := [name for name, count in names.items() if count > _FEW_ROWS]) > 1:
            page = replace(header.page, known_head=header.page.head)  # a sensor may join late
            headers = {
                name: replace(header, page=replace(page, blocks=partial(_rows_of, name, header, column)))
                for name in sensors
            }
            return [replace(own, sensor=name, header=headers[name]) for name in sensors for own in signals]
    return signals


def _labelled_rows(header: Header, column: int) -> Iterator[list[tuple[str, bytes]]]:
    delimiter = header.delimiter.encode()
    for block in header.page.blocks():
        lines = block.splitlines(keepends=True)
        names = (b"".join(line.split(delimiter, column + 1)[column : column + 1]) for line in lines)
        yield [
            (name.strip(b'" \t').decode(errors="replace"), line)
            for name, line in zip(names, lines, strict=True)
        ]


def _rows_of(sensor: str, header: Header, column: int) -> Iterator[bytes]:
    """Other sensors' rows are emptied, so that each line keeps its number."""
    above = header.row + len(header.subheaders) + 1
    for block in _labelled_rows(header, column):
        yield b"".join(line if name == sensor or n < above else b"\n" for n, (name, line) in enumerate(block))
        above = 0


def _best(candidates: list[Signal]) -> Signal:
    """The first that is alive: an export can have columns that are empty, or that are seldom renewed."""
    changes = [
        len({tuple("".join(row[n : n + 1]) for n in own.indexes) for row in own.header.below})
        for own in candidates
    ]
    return next(own for own, count in zip(candidates, changes, strict=True) if 2 * count >= max(changes))


def _timed(signal: Signal, settings: ReadSettings) -> Signal:
    if signal.timing.column or signal.timing.rate_hz:
        return signal
    if settings.rate_hz is None:
        raise RateUnknownError(
            "the file states no sample rate", "Give it with --rate HZ.", signal.header.page.shown
        )
    return replace(signal, timing=replace(signal.timing, rate_hz=settings.rate_hz, rate_is_stated=False))


def _device(export: Export, signal: Signal) -> Wearable:
    found, layout = export.parts[0], export.parts[0].layout
    in_name = re.search(layout.label, export.name) if layout.label else None
    words = r"[\W_]+".join(map(re.escape, signal.sensor.split("_")))
    written = re.search(rf"(?i){words}((?<=\d)\))?", signal.header.titles[signal.indexes[0]])
    label = (written[0] if written and signal.sensor else signal.sensor) or (
        in_name[0] if in_name else export.name
    )
    location = found.stated(layout.location)
    device = Wearable(label, layout.format, found.sheet.shown, [], location=location[1] if location else "")
    device.site, device.anatomical = layout.sites.get(signal.sensor), layout.anatomical
    if {own.sensor for part in export.parts for own in part.ranks} == {signal.sensor}:
        device.aliases = (export.name,)
    elif layout.sites:
        device.aliases = (label.replace(" ", ""),)
    device.assumptions += [layout.note] if layout.note else []
    return device


def _require_posture(export: Export, chosen: dict[tuple[str, str], Signal]) -> None:
    names, first = {name for _, name in chosen}, export.parts[0]
    if names & {"acc_ms2", "quaternion"}:
        return
    if any(part.has(first.layout.without_gravity) for part in export.parts):
        cause = "whose acceleration is without gravity (linear acceleration), and so shows no posture"
    else:
        held = [SIGNAL_WORDS.get(name, "acceleration without gravity") for name in sorted(names)]
        held += [name.rstrip(",") for name, pattern in first.layout.unused.items() if first.has(pattern)]
        cause = f"that holds only {listed(held)}"
    raise InputError(
        f"this is an export from {first.layout.format} {cause}",
        "Give the export with the accelerometer's own signal, gravity included, and keep its file names.",
        first.sheet.shown,
    )


def _say_what_is_used(
    device: Device, export: Export, offered: list[Signal], chosen: dict[tuple[str, str], Signal]
) -> None:
    first = export.parts[0]
    for name, (best, *others) in grouped(offered, lambda signal: signal.name).items():
        used = chosen[best.sensor, name]
        # One orientation in two forms is one signal, but two accelerometers are two.
        if name != "quaternion" and others:
            unused = listed(dict.fromkeys(_shown(own, export) for own in (best, *others) if own != used))
            device.assumptions.append(
                f"The {SIGNAL_WORDS[name]} is from {_shown(used, export)}, not {unused}."
            )
        elif name == "quaternion" and best.indexes != used.indexes:
            device.assumptions.append(
                f"The orientation is from {_shown(used, export)}, as {_shown(best, export)} hardly changes."
            )
    for words, pattern in first.layout.unused.items():
        if any(part.has(pattern) for part in export.parts):
            device.assumptions.append(f"The file's {words} cannot be used.")
    if any(part.has(first.layout.without_gravity) for part in export.parts):
        device.assumptions.append("The acceleration without gravity (linear acceleration) is not used.")
    if not first.named:
        names = ", ".join(first.headers[0].titles)
        device.assumptions.append(
            f"The columns have no names; as in {device.format}, they are taken as {names}."
        )


def _shown(signal: Signal, export: Export) -> str:
    title = signal.header.titles[signal.indexes[0]]
    return f"{title} in {signal.header.page.name}" if len(export.parts) > 1 else title


def _settle_acceleration(device: Device, found: Found) -> None:
    if (free := device.stream_of("world_acc")) and (turning := device.stream_of("quaternion")):
        in_world_ms2 = on_axis(free, turning.time_s)["world_acc"]
        del free.signals["world_acc"]
        turning.signals["acc_ms2"] = physics.with_gravity(turning.signals["quaternion"], in_world_ms2)
        device.streams = [stream for stream in device.streams if stream.signals]
    if not (stream := device.stream_of("acc_ms2")):
        return
    values = stream.signals["acc_ms2"]
    lost = row_norms(values) == 0  # no sensor reads exactly nothing
    sizes = row_norms(values[-2:])
    lost[-1] |= found.layout.faded_end and sizes[1] < _FADED * sizes[0]
    if lost.all():
        raise InputError(
            f"the acceleration of {device.label} is zero throughout", "Record again.", device.file
        )
    for own in stream.signals.values() if lost.any() else ():
        own[lost] = np.nan
    if not found.named and physics.typical_size(values) > _LIKE_G * units.ACCELERATION["g"]:
        raise InputError(
            f"no row of column names, and the acceleration is not in g as in {device.format}",
            "Describe the columns with --mapping FILE.",
            device.file,
        )
    if not found.layout.acc_unit and physics.acceleration_unit(values) != "ms2" and found.layout.acc:
        unit = infer_unit(
            device, "acc_ms2", "Give acceleration that includes gravity, or use --mapping FILE."
        )
        device.assumptions.append(f"The acceleration is in {unit}, going by its size.")


def _settle_orientation(device: Device) -> None:
    """Vendors differ in what they mean by orientation; the raw signals can stand in for it."""
    physics.turn_world_up(device)
    gravity, turning = physics.device_gravity(device), device.stream_of("quaternion")
    if turning and gravity is not None and physics.off_vertical_deg(gravity) > physics.UP_WITHIN_DEG:
        del turning.signals["quaternion"]
        device.streams = [stream for stream in device.streams if stream.signals]
        device.notices.append(Notice("left_out", "the orientation does not put gravity up, and was left out"))
