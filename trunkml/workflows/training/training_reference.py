"""A trial's reference angles, made ready to label the windows of its recording."""

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from trunkml.errors import InputError
from trunkml.io.read import read_reference
from trunkml.io.settings import ReadSettings
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.motion import Motion
from trunkml.learning.examples import angles_at
from trunkml.recording import RELATIVE_ANGLES, Recording, Trial
from trunkml.settings import AngleSettings
from trunkml.validation.comparison import known_angles
from trunkml.validation.synchronisation import find_lag

# A reference that is out by a window or more labels the wrong windows.
NOTABLE_LAG_S = 0.2
# Sound sensors stay within a few degrees, or a fraction of the movement, of a sound reference.
FAR_OFF_DEG, FAR_OFF_SHARE = 7.0, 0.75


def training_reference(
    trial: Trial, recording: Recording, motion: Motion, read: ReadSettings, angles: AngleSettings
) -> tuple[pd.DataFrame, list[str]]:
    """Angle tables are on the recording's clock. Markers have their own, so they are aligned and zeroed."""
    assert trial.reference is not None
    load = partial(read_reference, trial.reference, read, convention=angles.convention, recording=recording)
    reference, measured = load(), trunk_angles(motion, angles.convention)
    columns = [column for column in known_angles(reference) if column in known_angles(measured)]
    columns = [column for column in columns if column in RELATIVE_ANGLES] or columns
    lag_s = find_lag(measured, reference, columns).applied_s if columns else 0.0
    from_markers = "neutral_s" in reference.attrs
    if from_markers and motion.neutral_s and trial.calibration is None:
        with suppress(InputError):  # markers that miss the sensors' neutral pose keep their own
            reference = load(neutral_s=(motion.neutral_s[0] - lag_s, motion.neutral_s[1] - lag_s))
    aligned = reference.assign(time_s=reference["time_s"] + lag_s)
    warnings = [*reference.attrs["warnings"], *_far_off(measured, aligned, columns)]
    if abs(lag_s) >= NOTABLE_LAG_S:
        warnings.append(
            f"{lag_s:+.2f} s was added to the markers' times"
            if from_markers
            else f"the reference fits better with {lag_s:+.2f} s added to its times, but is used as it is"
        )
    return aligned if from_markers else reference, warnings


def _far_off(measured: pd.DataFrame, reference: pd.DataFrame, columns: list[str]) -> list[str]:
    """One trial in radians, or with a sign or two columns swapped, spoils the model and hardly shows."""
    truth, warnings = angles_at(reference, measured["time_s"].to_numpy()), []
    for column in columns:
        pairs = np.column_stack([measured[column], truth[column]])
        pairs = pairs[np.isfinite(pairs).all(axis=1)]
        if not len(pairs):
            continue
        off_deg = np.sqrt(np.mean(np.diff(pairs) ** 2))
        if off_deg > max(FAR_OFF_DEG, FAR_OFF_SHARE * np.sqrt(np.mean(pairs**2, axis=0)).max()):
            warnings.append(
                f"the reference's {column} is {off_deg:.0f} degrees RMS off the sensors'; "
                "check its unit, sign and zero, and that it is of this trial"
            )
    return warnings
