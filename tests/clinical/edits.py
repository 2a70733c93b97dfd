"""Ways to change a recording, and to compare events."""

from dataclasses import replace

import numpy as np

from trunkml.kinematics import rotations
from trunkml.recording import Sensor


def with_signals(recording, change, sites=None):
    """`change(name, values)` gives each signal anew, or None to drop it."""
    sensors = {
        site: Sensor(**{name: change(name, values) for name, values in sensor.signals.items()})
        if sites is None or site in sites
        else sensor
        for site, sensor in recording.sensors.items()
    }
    return replace(recording, sensors=sensors)


def remounted(recording, site, turn_deg):
    turn = rotations.from_rotation_vector(np.radians(turn_deg))
    return with_signals(recording, lambda _, values: rotations.rotate(turn, values), [site])


def rows_of(recording, keep):
    return replace(with_signals(recording, lambda _, values: values[keep]), time_s=recording.time_s[keep])


def between(recording, start_s, end_s):
    return rows_of(recording, (recording.time_s >= start_s) & (recording.time_s < end_s))


def without(recording, start_s, end_s):
    return rows_of(recording, (recording.time_s < start_s) | (recording.time_s >= end_s))


def only(recording, *sites, **renamed):
    chosen = {site: site for site in sites} | renamed
    return replace(recording, sensors={new: recording.sensors[old] for new, old in chosen.items()})


def codes(result):
    return [warning.code for warning in result.warnings]


def rmse(result, trial):
    """Per true curve, where the result has it."""
    return np.sqrt(((result.curves - trial.truth)[trial.truth.columns[1:]] ** 2).mean())


def assert_events(result, trial, event, within_s):
    found, true = (table[table["event"] == event] for table in (result.events, trial.events))
    assert list(found["side"]) == list(true["side"])
    np.testing.assert_allclose(found["time_s"], true["time_s"], atol=within_s)
