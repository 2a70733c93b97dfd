"""The recording table: `time_s`, then the signals of each site."""

import pandas as pd

from trunkml.recording import Recording

_COLUMNS = {
    "quaternion": [f"q{part}" for part in "wxyz"],
    "acc_ms2": [f"acc_{axis}_ms2" for axis in "xyz"],
    "gyr_rads": [f"gyr_{axis}_rads" for axis in "xyz"],
    "mag": [f"mag_{axis}_au" for axis in "xyz"],
}


def to_table(recording: Recording) -> pd.DataFrame:
    """The recording as a recording table, in m/s² and rad/s."""
    columns = {"time_s": recording.time_s}
    for site, sensor in recording.sensors.items():
        for signal, values in sensor.signals.items():
            columns |= {
                f"{site}_{name}": column for name, column in zip(_COLUMNS[signal], values.T, strict=True)
            }
    return pd.DataFrame(columns, copy=False)
