"""What an export says about its clock, beside the column of times."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io.clocks import calendar
from trunkml.io.devices import Device, Timebase
from trunkml.io.formats.layouts.finding import Found, columns_like
from trunkml.io.formats.wearables import local_clock, zone_s
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, Sheet
from trunkml.io.tables.records import read_records
from trunkml.wording import counted

_SHARED = {"shared": True, "local": True, "own": False, "unknown": None}
_ZONE_STEP_S = 900


def events_header(sheet: Sheet) -> Header | None:
    return sheet.find(lambda header: header.has("event", "experiment_time", "system_time"))


def settle(device: Device, found: Found, events: Header | None) -> None:
    """Put a device on the clock of the day where its export tells, and else say whose clock it has."""
    layout, start_s = found.layout, float(device.time_s[0])
    if device.timebase.kind == "day":
        zone = found.stated(layout.zone)
        device.timebase = replace(
            _in_stated_order(device.timebase, found),
            utc_offset_s=zone_s(zone[1]) if zone else device.timebase.utc_offset_s,
        )
    elif start_s > calendar.EARLIEST_EPOCH_S:
        offset_s = _shown_offset_s(found, start_s)
        if layout.clock == "local" or offset_s is not None:
            _from_1970(device, (stream.time_s + (offset_s or 0.0) for stream in device.streams), offset_s)
        else:
            device.timebase = Timebase("epoch")
    elif start := found.stated(layout.start):
        _from_start(device, start, found)
    elif not (events and _by_events(device, events)):
        device.timebase = Timebase(shared=_SHARED[layout.clock])


def _from_1970(device: Device, local_s: Iterable[FloatArray], utc_offset_s: float | None) -> None:
    moved = list(local_s)
    device.timebase = local_clock(moved[0][0], utc_offset_s)
    device.streams = [
        replace(stream, time_s=np.round(time_s - (device.timebase.midnight_s or 0.0), 6))
        for stream, time_s in zip(device.streams, moved, strict=True)
    ]


def _in_stated_order(timebase: Timebase, found: Found) -> Timebase:
    """A date such as 03/04/2026 has two readings, of which day first is the first."""
    order = found.stated(found.layout.date_order)
    if not order or timebase.other_midnight_s is None:
        return timebase
    midnight_s = timebase.other_midnight_s if order[1].startswith("M") else timebase.midnight_s
    return replace(timebase, midnight_s=midnight_s, other_midnight_s=None)


def _from_start(device: Device, start: re.Match[str], found: Found) -> None:
    time_of_day = start["time"].replace(".", ":")
    if not (cells.is_clock(time_of_day) and (days := calendar.midnights_s(start["date"]))):
        raise InputError("its start time or date cannot be read", "Export it again.", device.file)
    start_s = cells.Clock().seconds(time_of_day)
    device.streams = [replace(stream, time_s=stream.time_s + start_s) for stream in device.streams]
    midnight_s, *others_s = dict.fromkeys(days.values())
    other_s = others_s[0] if others_s else None
    device.timebase = _in_stated_order(replace(local_clock(midnight_s), other_midnight_s=other_s), found)


def _shown_offset_s(found: Found, start_s: float) -> float | None:
    """How far the first row's local time is from UTC."""
    header = found.headers[0]
    for index in columns_like(header, found.layout.local_time):
        cell = "".join(header.below[len(header.subheaders)][index : index + 1])
        if parts := re.match(r"\s*(\d{4})\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)", cell):
            try:
                local = datetime.strptime("".join(parts.groups()), "%Y%m%d%H%M%S").replace(tzinfo=UTC)
            except ValueError:
                return None
            return _ZONE_STEP_S * float(round((local.timestamp() - start_s) / _ZONE_STEP_S))
    return None


def _by_events(device: Device, events: Header) -> bool:
    """phyphox's times stand still during a pause. Its events say when it ran."""
    records = [own for own in read_records(events) if own.text(events.index("event")) == "START"]
    indexes = events.indexes(("experiment_time", "system_time"))
    try:
        starts = np.array([[float(own.text(n).replace(",", ".")) for n in indexes] for own in records])
    except ValueError:
        return False
    # A spreadsheet may have rounded the times since 1970.
    if not len(starts) or not (starts[:, 1] % 1).all() or not np.isfinite(starts).all():
        return False
    own_s, system_s = starts.T
    offset_s = calendar.utc_offset_s(records[0].raw[-1])
    shifts_s = system_s - own_s + (offset_s or 0.0)
    if (np.diff(shifts_s) < 0).any():
        return False
    moved = (one.time_s + shifts_s[np.searchsorted(own_s[1:], one.time_s, "right")] for one in device.streams)
    _from_1970(device, moved, offset_s)
    if len(starts) > 1:
        message = f"recording was paused {counted(len(starts) - 1, 'time')}; time_s counts the pauses too"
        device.notices.append(Notice("paused", message))
    return True
