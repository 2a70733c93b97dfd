"""A recording of many days, read and handed on a day at a time."""

import math
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from trunkml.activity.classes import LONG_GAP_S
from trunkml.activity.seconds import by_second
from trunkml.activity.stillness import STILL_DEG
from trunkml.arrays import BoolArray, FloatArray, moving_mean
from trunkml.errors import InputError
from trunkml.io import limits
from trunkml.io.detect import is_logger_file
from trunkml.io.formats.wearables import Logger
from trunkml.io.read import Source, assembled, found_devices, placed_recording, read_recording, source_files
from trunkml.io.settings import ReadSettings
from trunkml.io.tables import parts as table_parts
from trunkml.io.tables.cells import DAY_S
from trunkml.io.tables.parts import Parts, SeveralTables
from trunkml.recording import Recording, Sensor, changed, sample_rate_hz
from trunkml.sites import main_sites

HOUR_S = 3600
# Hours of samples. What is longer than LONGEST_H is cut at its calmest hour within CUT_WITHIN_H.
LONGEST_H, CUT_WITHIN_H = 32, (12, 24)
# Fewer rows than this fit in memory however long they last.
LEAST_CUT_ROWS = 1_000_000
_MARGIN = 0.02  # of a stretch; more than two loggers' clocks are found to be apart in it
_ROUNDING_S = 3.7e-5


@dataclass(frozen=True, eq=False)
class Piece:
    """Some of a recording's rows, on the whole one's time axis. `more` is about how many pieces follow."""

    recording: Recording
    index: int
    more: int

    @property
    def is_whole(self) -> bool:
        return not (self.index or self.more)


def read_pieces(source: Source, settings: ReadSettings) -> Iterator[Piece]:
    """A recording of up to 32 hours is one piece."""
    held: list[Recording] = []
    index = 0
    for part, rows_to_come in _parts(source, settings):
        held.append(part)
        rate_hz = held[0].rate_hz
        del part
        while (rows := sum(len(own.time_s) for own in held)) > max(
            LEAST_CUT_ROWS, LONGEST_H * HOUR_S * rate_hz
        ):
            whole = _joined(held)
            cut = _calmest_row(whole, rate_hz)
            held = [rows_of(whole, slice(cut, None))]
            held = [_copied(held.pop())] if rows_to_come else held
            more = math.ceil((rows - cut + rows_to_come) / (CUT_WITHIN_H[1] * HOUR_S * rate_hz))
            handed = [Piece(rows_of(whole, slice(cut)), index, more)]
            del whole
            yield handed.pop()
            index += 1
    held = [_joined(held)]
    yield Piece(held.pop(), index, 0)  # the caller alone holds it, and so can free it


def rows_of(recording: Recording, rows: slice) -> Recording:
    sensors = {site: changed(sensor, itemgetter(rows)) for site, sensor in recording.sensors.items()}
    return replace(recording, time_s=recording.time_s[rows], sensors=sensors)


def _copied(recording: Recording) -> Recording:
    """A few rows of an array keep all of it in memory."""
    sensors = {site: changed(sensor, np.copy) for site, sensor in recording.sensors.items()}
    return replace(recording, time_s=recording.time_s.copy(), sensors=sensors)


def moving_seconds(recording: Recording) -> BoolArray:
    """The seconds of samples in which a trunk sensor tilts; none at all if they have no data."""
    sensors = (
        by_second(recording.sensors[site], recording.rate_hz) for site in main_sites(recording.sensors)
    )
    moving = [sensor.moved_deg > STILL_DEG for sensor in sensors if sensor]
    return np.any(moving, axis=0) if moving else np.zeros(0, dtype=bool)


def _parts(source: Source, settings: ReadSettings) -> Iterator[tuple[Recording, int]]:
    """The recording as it is read, and about how many rows are still to come."""
    files, parts = source_files(source), Parts()
    if isinstance(source, Recording):
        yield source, 0
        return
    if len(files) != 1 or not files[0].is_file() or zipfile.is_zipfile(files[0]) or is_logger_file(files[0]):
        yield from _stretches(source, settings)
        return
    rows, last_s = 0, None
    while last_s is None or parts.rows_left:
        try:
            with parts.reading():
                part = read_recording(source, settings)
        except SeveralTables:
            yield read_recording(source, settings), 0
            return
        if last_s is not None:
            part = rows_of(_shifted(part, last_s - part.time_s[0]), slice(1, None))
        rows, last_s = rows + len(part.time_s), float(part.time_s[-1])
        yield part, max(parts.likely_rows - rows, 0) * parts.rows_left


def _stretches(source: Source, settings: ReadSettings) -> Iterator[tuple[Recording, int]]:
    """Loggers on one kind of clock are read side by side, some hours at a time; anything else whole."""
    with found_devices(source, settings) as devices:
        loggers = {site: own for site, own in devices.items() if isinstance(own, Logger)}
        kinds = {own.timebase.kind for own in loggers.values()}
        zones = {own.timebase.utc_offset_s for own in loggers.values()} - {None}
        if len(loggers) == len(devices) and len(kinds) == 1 and len(zones) < 2:
            yield from _side_by_side(loggers, source, settings)
            return
        whole = [placed_recording(assembled(devices, source, settings), source)]
    del devices, loggers
    yield whole.pop(), 0


def _side_by_side(
    loggers: dict[str, Logger], source: Source, settings: ReadSettings
) -> Iterator[tuple[Recording, int]]:
    """Each stretch is merged with a margin, so that a logger whose clock lags has no gap at the seams."""
    length_s = table_parts.PART_ROWS / max(sample_rate_hz(np.unique(own.time_s)) for own in loggers.values())
    margin_s, likely_rows = _MARGIN * length_s, max(own.likely_rows for own in loggers.values())
    # The first stretch holds every logger, so that files of different days are refused.
    start_s = max(own.start_s for own in loggers.values())
    from_s, until_s, zero_s, rows = -np.inf, start_s + length_s, None, 0
    while from_s < np.inf:
        if not any(own.reaches(until_s + length_s / 2) for own in loggers.values()):
            until_s = np.inf
        elif until_s - start_s > limits.MAX_DURATION_DAYS * DAY_S:
            cause = f"its times span more than the limit of {limits.MAX_DURATION_DAYS} days"
            raise InputError(cause, "Check the logger's clock.", source_files(source)[0])
        stretches = (
            (site, own.stretch(until_s + margin_s, until_s - margin_s)) for site, own in loggers.items()
        )
        if devices := {site: device for site, device in stretches if device}:
            opened = assembled(devices, source, settings)
            part = opened.recording if zero_s else placed_recording(opened, source)
            own_zero_s = part.calendar.zeros_s[0]
            zero_s = zero_s or own_zero_s
            # Between two samples, whichever way their times were rounded.
            edges = np.searchsorted(part.time_s, np.array([from_s, until_s]) - own_zero_s + _ROUNDING_S)
            handed = [_shifted(rows_of(part, slice(*edges)), own_zero_s - zero_s)]
            rows += len(handed[0].time_s)
            del devices, opened, part
            if len(handed[0].time_s):
                yield handed.pop(), int(max(likely_rows - rows, 0)) if until_s < np.inf else 0
        from_s, until_s = until_s, until_s + length_s


def _shifted(part: Recording, shift_s: float) -> Recording:
    if not shift_s:
        return part
    notices = tuple(notice.shifted(shift_s) for notice in part.notices)
    return replace(part, time_s=np.round(part.time_s + shift_s, 6), notices=notices)


def _joined(parts: list[Recording]) -> Recording:
    """A signal that one part lacks is NaN there. The list is emptied, to free each part once copied."""
    if len(parts) == 1:
        return parts.pop()
    whole = replace(
        parts[0],
        time_s=np.concatenate([part.time_s for part in parts]),
        sensors={},
        assumptions=tuple(dict.fromkeys(line for part in parts for line in part.assumptions)),
        notices=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
    )
    widths = {
        (site, name): values.shape[1]
        for part in parts
        for site, sensor in part.sensors.items()
        for name, values in sensor.signals.items()
    }
    anatomical = {site: sensor.anatomical for part in parts for site, sensor in part.sensors.items()}
    signals: dict[str, dict[str, FloatArray]] = {site: {} for site in anatomical}
    for (site, name), width in widths.items():
        signals[site][name] = np.empty((len(whole.time_s), width), order="F")
    stop = 0
    while parts:
        part = parts.pop(0)
        start, stop = stop, stop + len(part.time_s)
        for site, name in widths:
            signals[site][name][start:stop] = part.sensors.get(site, Sensor()).signals.get(name, np.nan)
    return replace(
        whole, sensors={site: Sensor(**own, anatomical=anatomical[site]) for site, own in signals.items()}
    )


def _calmest_row(recording: Recording, rate_hz: float) -> int:
    """After the last long gap, or else in the middle of the last of the calmest hours."""
    first, stop = (round(hours * HOUR_S * rate_hz) for hours in CUT_WITHIN_H)
    among = rows_of(recording, slice(first, stop + 1))
    if len(gaps := np.flatnonzero(np.diff(among.time_s) > LONG_GAP_S)):
        return first + int(gaps[-1]) + 1
    reach = HOUR_S // 2
    moving = np.pad(np.append(moving_seconds(among), 0.0), reach, "symmetric")
    share = moving_mean(moving, reach)[reach:-reach]
    return stop - round(int(share[::-1].argmin()) * rate_hz)
