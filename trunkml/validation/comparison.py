"""One trial's angles against its reference, and the tables over many trials."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.recording import ANGLES
from trunkml.validation.agreement import FEWEST_BLOCKS, agreement, block_sums
from trunkml.validation.synchronisation import Lag, known_rate_hz, resampled

FEWEST_SAMPLES = 10
PLOTTED_SAMPLES = 2000
# Below this spread a poor correlation says little about the reference.
_CLEAR_MOVEMENT_DEG = 3.0


@dataclass(frozen=True, eq=False)
class AngleComparison:
    """What is kept of one angle of one trial: sums, and an even sample of rows for plots."""

    sums: FloatArray
    range_error_deg: float
    time_s: FloatArray
    measured_deg: FloatArray
    reference_deg: FloatArray


@dataclass(frozen=True, eq=False)
class TrialComparison:
    """`angles` holds those that both sides have, by column name; it is empty if they never overlap."""

    subject: str
    trial: str
    lag: Lag
    angles: Mapping[str, AngleComparison]
    unshifted_rmse_deg: float

    @property
    def rmse_deg(self) -> float:
        return overall_rmse_deg(self.angles)


def known_angles(table: pd.DataFrame) -> list[str]:
    return [column for column in ANGLES if column in table and table[column].count() >= FEWEST_SAMPLES]


def compare_angles(
    measured: pd.DataFrame, reference: pd.DataFrame, columns: Sequence[str], lag_s: float
) -> dict[str, AngleComparison]:
    """Pair the two at the times of the slower one, so that no detail is made up."""
    compared = {}
    for column in columns:
        time_s = measured["time_s"].to_numpy(float)
        if known_rate_hz(reference, column) < 0.99 * known_rate_hz(measured, column):
            time_s = reference["time_s"].to_numpy(float)[reference[column].notna().to_numpy()] + lag_s
        ours, theirs = resampled(measured, column, time_s), resampled(reference, column, time_s - lag_s)
        both = np.flatnonzero(np.isfinite(ours) & np.isfinite(theirs))
        if len(both) >= FEWEST_SAMPLES:
            shown = slice(both[0], both[-1] + 1, 1 + (both[-1] - both[0]) // PLOTTED_SAMPLES)
            compared[column] = AngleComparison(
                block_sums(ours, theirs),
                float(np.ptp(ours[both]) - np.ptp(theirs[both])),
                *(values[shown].copy() for values in (time_s, ours, theirs)),
            )
    return compared


def overall_rmse_deg(angles: Mapping[str, AngleComparison]) -> float:
    """Over all angles together; NaN when there are none."""
    totals = [angle.sums.sum(axis=0) for angle in angles.values()]
    return agreement(np.sum(totals, axis=0, keepdims=True)).rmse_deg if totals else float("nan")


def shift_does_harm(shifted: Mapping[str, AngleComparison], unshifted: Mapping[str, AngleComparison]) -> bool:
    """Whether the clocks as they are give the lower RMSE, on enough samples for that to count."""
    counts = [sum(angle.sums[:, 0].sum() for angle in angles.values()) for angles in (shifted, unshifted)]
    return counts[1] >= counts[0] / 2 and overall_rmse_deg(unshifted) < overall_rmse_deg(shifted)


def convention_warnings(angles: Mapping[str, AngleComparison]) -> list[str]:
    """Disagreement of the kinds that a reference's sign, unit or zero would explain."""
    warnings = []
    for column, angle in angles.items():
        found, name = agreement(angle.sums), column.removesuffix("_deg")
        moves = np.nanstd(angle.measured_deg) > _CLEAR_MOVEMENT_DEG
        if moves and found.pearson_r < -0.8:
            warnings.append(f"{name} runs opposite to the reference; check its sign, and --forward")
        elif moves and found.pearson_r > 0.8 and 30 < found.slope < 100:
            warnings.append(f"{name} is {found.slope:.0f} times the reference, which may be in radians")
        elif abs(found.bias_deg) > max(10, found.loa_high_deg - found.bias_deg):
            warnings.append(
                f"{name} stays {found.bias_deg:+.0f} degrees from the reference; check that both are zero "
                "in the same neutral pose"
            )
    return warnings


def agreement_table(trials: Sequence[TrialComparison], by: Sequence[str] = ()) -> pd.DataFrame:
    """A row per angle for all trials together, or for each value of "subject" and "trial"."""
    groups: dict[tuple[Any, ...], list[TrialComparison]] = {}
    for index, trial in enumerate(trials):
        # Two rows of a study may share a trial name and are still two trials.
        key = (*(getattr(trial, name) for name in by), index if "trial" in by else None)
        groups.setdefault(key, []).append(trial)
    rows = [
        dict(zip(by, key, strict=False)) | _row(having, column)
        for key, members in groups.items()
        for column in ANGLES
        if (having := [trial for trial in members if column in trial.angles])
    ]
    return pd.DataFrame(rows)


def lag_table(trials: Sequence[TrialComparison]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "subject": trial.subject,
            "trial": trial.trial,
            "lag_s": trial.lag.applied_s,
            "found_lag_s": trial.lag.found_s,
            "correlation": trial.lag.correlation,
            "rmse_deg": trial.rmse_deg,
            "unshifted_rmse_deg": trial.unshifted_rmse_deg,
        }
        for trial in trials
    )


def _row(trials: Sequence[TrialComparison], column: str) -> dict[str, Any]:
    sums, unit = _independent_blocks(trials, column)
    return {
        "angle": column.removesuffix("_deg"),
        **asdict(agreement(sums)),
        "peak_correlation": pd.Series([trial.lag.peaks[column] for trial in trials]).mean(),
        "range_error_deg": np.mean([trial.angles[column].range_error_deg for trial in trials]),
        "bounds_over": unit,
    }


def _independent_blocks(trials: Sequence[TrialComparison], column: str) -> tuple[FloatArray, str]:
    """Sums over the widest unit of which there are enough, and that unit's name."""
    totals = np.array([trial.angles[column].sums.sum(axis=0) for trial in trials])
    by_subject = pd.DataFrame(totals).groupby(np.array([trial.subject for trial in trials])).sum()
    if len(by_subject) >= FEWEST_BLOCKS:
        return by_subject.to_numpy(), "subjects"
    if len(trials) >= FEWEST_BLOCKS:
        return totals, "trials"
    return np.vstack([trial.angles[column].sums for trial in trials]), "time"
