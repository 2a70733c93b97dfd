"""Calibrated segments for each piece of a recording, so that a week needs the memory of a day."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from trunkml.activity.classes import LONG_GAP_S, Activity
from trunkml.activity.names import CODES
from trunkml.errors import InputError, Notice
from trunkml.io.pieces import Piece, moving_seconds, read_pieces, rows_of
from trunkml.io.read import Source, read_recording
from trunkml.io.settings import ReadSettings
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.pipeline import calibrate
from trunkml.recording import Recording, changed
from trunkml.settings import AngleSettings

# A sensor that moves for less than this in half a day or more is on nobody.
LEAST_MOVING_S = 120
# Enough around a given neutral pose for the walks and bends that show which way the sensors face.
AROUND_NEUTRAL_S = 1800

# A recording that holds the neutral pose, and where.
Given = tuple[Recording, tuple[float, float] | None]


def motions(
    source: Source,
    read: ReadSettings,
    settings: AngleSettings,
    calibration: Source | None = None,
    sites: Collection[str] | None = (),
) -> Iterator[tuple[Piece, Motion]]:
    """Each piece finds its own neutral pose, unless one was given and the sensors have stayed on since.

    A piece in which nothing can be measured has a motion without segments, and a notice that says why.
    """
    given: Given | None = None
    awaited_s, failure, measured, last_s = settings.neutral_s, None, False, np.inf
    if calibration is not None:
        given, awaited_s = (read_recording(calibration, read), awaited_s), None
    for piece in read_pieces(source, read):
        recording = piece.recording
        if recording.time_s[0] - last_s > LONG_GAP_S:
            given = None
        last_s = float(recording.time_s[-1])
        neutral_s = awaited_s if awaited_s and (awaited_s[0] < last_s or not piece.more) else None
        separate, separate_s = given or (None, None)
        own = replace(settings, neutral_s=neutral_s or separate_s)
        if piece.is_whole or neutral_s:
            motion = calibrate(recording, own, separate, sites)
        elif len(moving := moving_seconds(recording)) and moving.sum() < LEAST_MOVING_S:
            motion = _unmeasured(recording, "not_worn", "came_off", "nothing moves, so not worn")
        else:
            try:
                motion = calibrate(recording, own, separate, sites)
            except InputError as error:
                failure = failure or error
                motion = _unmeasured(recording, "unknown", "gap", error.cause)
        if neutral_s and piece.more:
            given, awaited_s = (_around(recording, neutral_s), neutral_s), None
        if given and not _stayed_on(motion, neutral_s[1] if neutral_s else -np.inf):
            given = None
        measured |= bool(motion.segments)
        handed = [(piece, motion)]
        del piece, motion, recording
        yield handed.pop()  # the caller alone holds the signals, and so can free them
    if not measured:
        raise failure or InputError("nothing moves in the whole recording", "Check that the sensor was worn.")


def _unmeasured(recording: Recording, activity: str, code: str, reason: str) -> Motion:
    time_s, rate_hz = recording.time_s, recording.rate_hz
    codes = np.full(1, CODES[activity], dtype=np.int8)
    notice = Notice(code, f"{reason}; left out", None, float(time_s[0]), float(time_s[-1]))
    return Motion(
        time_s, rate_hz, {}, recording.name, notices=(notice,), activity=Activity(codes, rate_hz, {}, ())
    )


def _around(recording: Recording, neutral_s: tuple[float, float]) -> Recording:
    first, stop = np.searchsorted(recording.time_s, np.add(neutral_s, (-AROUND_NEUTRAL_S, AROUND_NEUTRAL_S)))
    part = rows_of(recording, slice(first, stop))
    sensors = {site: changed(sensor, np.copy) for site, sensor in part.sensors.items()}
    return Recording(part.time_s.copy(), sensors, "the time around the given neutral pose", part.format)


def _stayed_on(motion: Motion, since_s: float) -> bool:
    """Whether the sensors still sit at the end as they did at `since_s`."""
    activity = motion.activity
    if not (motion.segments and activity):
        return False
    refitted = activity.fittings[-1].seconds.start
    taken_off = activity.codes[-1] == CODES["not_worn"]
    return not (taken_off or (refitted and motion.time_s[activity.row(refitted)] > since_s))
