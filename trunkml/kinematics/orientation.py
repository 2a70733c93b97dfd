"""Each sensor's orientation, from the device or from its raw signals."""

from dataclasses import replace

import numpy as np

from trunkml.arrays import finite_rows, runs
from trunkml.errors import InputError
from trunkml.recording import Recording
from trunkml.settings import AngleSettings


def orient(recording: Recording, settings: AngleSettings = AngleSettings()) -> Recording:
    """Give every sensor of an evenly sampled recording a quaternion."""
    from vqf import offlineVQF

    sensors = {}
    for site, sensor in recording.sensors.items():
        if sensor.quaternion is None or settings.orientation == "raw":
            if sensor.acc_ms2 is None or sensor.gyr_rads is None:
                raise InputError(f"the {site} sensor lacks raw signals", file=recording.name)
            quaternion = np.full((len(recording.time_s), 4), np.nan, order="F")
            for start, stop in runs(finite_rows(sensor.acc_ms2) & finite_rows(sensor.gyr_rads)):
                gyr, acc = (np.ascontiguousarray(x[start:stop]) for x in (sensor.gyr_rads, sensor.acc_ms2))
                quaternion[start:stop] = offlineVQF(gyr, acc, None, 1 / recording.rate_hz)["quat6D"]
            sensor = replace(sensor, quaternion=quaternion)
        sensors[site] = sensor
    return replace(recording, sensors=sensors)
