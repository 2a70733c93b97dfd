"""Agreement of a study's angles with its references."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd

from trunkml.errors import InputError
from trunkml.io.folders import refuse_other_results
from trunkml.io.outputs import refuse_overwrite, staged_folder, write_json, write_table, write_text
from trunkml.io.read import read_reference
from trunkml.io.settings import ReadSettings
from trunkml.io.study import read_study
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.motion import Motion
from trunkml.recording import RELATIVE_ANGLES, Study, Trial
from trunkml.report.validation import validation_page
from trunkml.settings import AngleSettings
from trunkml.validation.comparison import (
    AngleComparison,
    TrialComparison,
    agreement_table,
    compare_angles,
    convention_warnings,
    known_angles,
    lag_table,
    overall_rmse_deg,
    shift_does_harm,
)
from trunkml.validation.synchronisation import find_lag
from trunkml.version import __version__
from trunkml.wording import counted, listed
from trunkml.workflows.parallel import counting, run_each
from trunkml.workflows.reading.prepare import trial_motion

FORMAT_VERSION = 1
TABLES = ("pooled", "per_subject", "per_trial", "lags")
OUTPUT_FILES = (*(f"{table}.csv" for table in TABLES), "summary.json", "report.html")


@dataclass(frozen=True, eq=False)
class Validation:
    """Agreement per angle: over all samples, for each subject and for each trial.

    `lags` has a row per trial, with the seconds that were added to its reference's times.
    `report` is the page, if one was written.
    """

    pooled: pd.DataFrame
    per_subject: pd.DataFrame
    per_trial: pd.DataFrame
    lags: pd.DataFrame
    warnings: tuple[str, ...]
    report: Path | None = None


def validate(
    study: str | PathLike[str] | Study,
    *,
    output: str | PathLike[str] | None = None,
    lag_s: float | None = None,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
    jobs: int = 1,
    progress: Callable[[str, int, int], None] | None = None,
) -> Validation:
    """Compare each trial's angles with its reference: a table of angles, or a file of markers.

    `lag_s` is added to every reference's times. When None, each trial's is found by cross-correlation.
    """
    if lag_s is not None and not math.isfinite(lag_s):
        raise InputError(f"the lag is {lag_s}", "Give a number of seconds.")
    study = study if isinstance(study, Study) else read_study(study)
    trials = [trial for trial in study.trials if trial.reference]
    if not trials:
        raise InputError("no trial has a reference", "Name one in a reference column.", study.path)
    inputs = [*study.files, *read.files]
    if output is not None:
        refuse_overwrite([Path(output) / name for name in OUTPUT_FILES], inputs)
        refuse_other_results(Path(output), "validate")

    compare = partial(_compare_trial, read=read, angles=angles, lag_s=lag_s)
    results = run_each(compare, trials, jobs, on_done=counting(progress, "Comparing", len(trials)))
    compared = [comparison for comparison, _ in results if comparison]
    if not compared:
        cause = f"no trial can be compared with its reference ({results[0][1][-1]})"
        raise InputError(cause, "Check that each reference belongs to its recording.", study.path)
    warnings = [*study.warnings, *_study_warnings(compared, len(study.trials) - len(trials), lag_s is None)]
    for trial, (_, said) in zip(trials, results, strict=True):
        warnings += [f"{trial.subject} {trial.name}: {warning}" for warning in said]
    validation = Validation(
        agreement_table(compared),
        agreement_table(compared, ["subject"]),
        agreement_table(compared, ["subject", "trial"]),
        lag_table(compared),
        tuple(warnings),
    )
    if output is None:
        return validation
    if progress:
        progress("Drawing", 0, 1)
    settings = {"lag_s": lag_s, **asdict(angles)}
    simulated = any(trial.extra.get("origin") == "simulated" for trial in trials)
    page = validation_page(compared, validation.pooled, validation.per_subject, warnings, settings, simulated)
    with staged_folder(output, inputs) as staging:
        for table in TABLES:
            write_table(getattr(validation, table), staging / f"{table}.csv")
        write_json(summary(validation) | {"settings": settings}, staging / "summary.json")
        write_text(page, staging / "report.html")
    return replace(validation, report=Path(output) / "report.html")


def summary(validation: Validation) -> dict[str, object]:
    """What summary.json and `--json` hold."""
    results = {name: getattr(validation, name) for name in (*TABLES, "warnings")}
    return {"format_version": FORMAT_VERSION, "trunkml_version": __version__, **results}


def _compare_trial(
    trial: Trial, read: ReadSettings, angles: AngleSettings, lag_s: float | None
) -> tuple[TrialComparison | None, list[str]]:
    """The comparison and its warnings; where there is none, the last warning says why."""
    assert trial.reference is not None
    recording, motion = trial_motion(trial, read, angles)
    measured = trunk_angles(motion, angles.convention)
    reference_with = partial(
        read_reference, trial.reference, read, convention=angles.convention, recording=recording
    )
    reference = reference_with()
    warnings = [str(notice) for notice in motion.notices]
    columns = [column for column in known_angles(reference) if column in known_angles(measured)]
    if not columns:
        have = [listed(known_angles(table)) or "no angles" for table in (measured, reference)]
        return None, [*warnings, f"left out, as the sensors give {have[0]} and the reference has {have[1]}"]

    def compared_at(shift_s: float) -> tuple[dict[str, AngleComparison], list[str]]:
        zeroed, said = _on_same_zero(reference, reference_with, trial, motion, shift_s)
        return compare_angles(measured, zeroed, columns, shift_s), said

    lag = find_lag(measured, reference, columns, lag_s)
    compared, zero_warnings = compared_at(lag.applied_s)
    unshifted, unshifted_warnings = compared_at(0.0) if lag.applied_s else (compared, zero_warnings)
    if lag_s is None and shift_does_harm(compared, unshifted):
        lag = replace(find_lag(measured, reference, columns, 0.0), warning="")
        compared, zero_warnings = unshifted, unshifted_warnings
    warnings += [*zero_warnings, *filter(None, [lag.warning]), *convention_warnings(compared)]
    if not compared:
        spans = [
            f"{table['time_s'].min():.12g} to {table['time_s'].max():.12g} s"
            for table in (measured, reference)
        ]
        cause = f"left out, as the recording ({spans[0]}) and the reference ({spans[1]}) share no samples"
        return None, [*warnings, cause]
    return TrialComparison(trial.subject, trial.name, lag, compared, overall_rmse_deg(unshifted)), warnings


def _on_same_zero(
    reference: pd.DataFrame,
    reference_with: Callable[..., pd.DataFrame],
    trial: Trial,
    motion: Motion,
    lag_s: float,
) -> tuple[pd.DataFrame, list[str]]:
    """Markers are zeroed where the sensors were, which is known on their clock only once the lag is."""
    warnings = []
    if "neutral_s" in reference.attrs and motion.neutral_s and trial.calibration is None:
        try:
            reference = reference_with(neutral_s=(motion.neutral_s[0] - lag_s, motion.neutral_s[1] - lag_s))
        except InputError:
            start_s, end_s = reference.attrs["neutral_s"]
            warnings.append(
                "the markers do not show the sensors' neutral pose, so they are zeroed on their own "
                f"{start_s:.1f} to {end_s:.1f} s; a different pose there shows as bias"
            )
    return reference, [*warnings, *reference.attrs.get("warnings", ())]


def _study_warnings(compared: list[TrialComparison], unreferenced: int, searched: bool) -> list[str]:
    warnings = []
    if unreferenced:
        warnings.append(f"{counted(unreferenced, 'trial')} without a reference left out")
    shifts_s = [abs(trial.lag.applied_s) for trial in compared if trial.lag.applied_s]
    if searched and shifts_s:
        warnings.append(
            f"the reference was shifted in time in {len(shifts_s)} of {counted(len(compared), 'trial')}, "
            "by up to "
            f"{max(shifts_s):.2f} s; --lag 0 takes the clocks as they are"
        )
    absent = [name for name in RELATIVE_ANGLES if not any(name in trial.angles for trial in compared)]
    if absent:
        warnings.append(f"not compared, as the sensors or the reference lack it: {listed(absent)}")
    return warnings
