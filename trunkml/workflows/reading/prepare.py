"""From files to calibrated segments: the one way in for training, scoring and validation."""

from collections.abc import Collection
from dataclasses import replace

from trunkml.io.read import Source, read_recording
from trunkml.io.settings import ReadSettings
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.pipeline import calibrate
from trunkml.recording import Recording, Trial
from trunkml.risk.settings import RiskSettings
from trunkml.settings import AngleSettings


def load_motion(
    source: Source,
    read: ReadSettings,
    angles: AngleSettings,
    calibration: Source | None = None,
    sites: Collection[str] | None = (),
) -> tuple[Recording, Motion]:
    """Read and calibrate the sensors that the angles need, and `sites` too; None stands for all."""
    recording, separate = read_with_calibration(source, calibration, read)
    return recording, calibrate(recording, angles, separate, sites)


def read_with_calibration(
    source: Source, calibration: Source | None, read: ReadSettings
) -> tuple[Recording, Recording | None]:
    return read_recording(source, read), None if calibration is None else read_recording(calibration, read)


def trial_motion(
    trial: Trial, read: ReadSettings, angles: AngleSettings, sites: Collection[str] | None = ()
) -> tuple[Recording, Motion]:
    """The same for a row of a study."""
    read, angles = trial_reading(trial, read), trial_settings(trial, angles)
    return load_motion(trial.recording, read, angles, trial.calibration, sites)


def trial_settings(trial: Trial, angles: AngleSettings) -> AngleSettings:
    """A study row's own neutral interval and forward axes win over the settings'. Its reversals are added."""
    return replace(
        angles,
        neutral_s=trial.neutral_s or angles.neutral_s,
        forward={**angles.forward, **trial.forward},
        reverse_acc=tuple(dict.fromkeys([*angles.reverse_acc, *trial.reverse_acc])),
    )


def trial_reading(trial: Trial, read: ReadSettings) -> ReadSettings:
    """So do its own sensors, rate and mapping."""
    return replace(
        read,
        sensors=trial.sensors or read.sensors,
        rate_hz=read.rate_hz if trial.rate_hz is None else trial.rate_hz,
        mapping=trial.mapping or read.mapping,
    )


def trial_rating(trial: Trial, risk: RiskSettings) -> RiskSettings:
    """So do its own assessment and working day. Its excluded tasks are added."""
    return replace(
        risk,
        assessment=trial.assessment or risk.assessment,
        exclude=tuple(dict.fromkeys([*risk.exclude, *trial.exclude])),
        workday_h=risk.workday_h if trial.workday_h is None else trial.workday_h,
    )
