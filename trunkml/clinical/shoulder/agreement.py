"""Ranges of motion against a reference, and the correction that their regression gives."""

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.errors import InputError
from trunkml.validation.agreement import agreement, block_sums

PLANES = ("flexion", "abduction", "rotation", "plane", "elevation")
BOUNDS = ("slope_low", "slope_high", "intercept_low_deg", "intercept_high_deg")
LEAST_PAIRS = 5
# Repetitions of one size, or ranges that are mostly error, give a slope that would correct nothing.
LEAST_SPREAD_DEG = 20.0
LEAST_CORRELATION = 0.7


def range_agreement(measured: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """A row for each plane, and one for the length of the three-plane error vector.

    Both tables have a row per repetition, in the same order, and columns such as `flexion_range_deg`.
    The regression is of measured on reference. A corrected range is
    `correction_gain * measured + correction_offset_deg`; those two are empty where the data cannot carry
    them. `corrected_p90_error_deg` corrects each repetition with the regression of the others.
    `_low` and `_high` are 95% confidence bounds, which take the repetitions to be independent.
    """
    planes = _shared_planes(measured, reference)
    rows = []
    for plane in planes:
        ours, theirs = (table[f"{plane}_range_deg"].to_numpy(float) for table in (measured, reference))
        known = np.isfinite(ours + theirs)
        rows.append(
            {"plane": plane, **_errors((ours - theirs)[known]), **_regression(ours[known], theirs[known])}
        )
    lengths = error_vector_deg(measured, reference)
    rows.append({"plane": "error vector", **_errors(lengths[np.isfinite(lengths)]), "bias_deg": np.nan})
    return pd.DataFrame(rows)


def confidence_band(measured: FloatArray, reference: FloatArray, at: FloatArray) -> FloatArray:
    """The lower 95% bound, the regression line and the upper bound, at these ranges of the reference."""
    line = np.polyval(np.polyfit(reference, measured, 1), at)
    leverage = (1 + (at - reference.mean()) ** 2 / reference.var()) / len(reference)
    return line + np.outer([-1, 0, 1], _scatter(measured, reference) * np.sqrt(leverage))


def _scatter(measured: FloatArray, reference: FloatArray) -> float:
    """The standard error about the regression line, times Student's t for 95%."""
    from scipy.special import stdtrit

    residuals, freedom = (
        measured - np.polyval(np.polyfit(reference, measured, 1), reference),
        len(measured) - 2,
    )
    return float(stdtrit(freedom, 0.975) * np.sqrt(residuals @ residuals / freedom))


def error_vector_deg(measured: pd.DataFrame, reference: pd.DataFrame) -> FloatArray:
    """For each repetition, the length of its range errors in the three angles of the sequence."""
    columns = [f"{plane}_range_deg" for plane in _shared_planes(measured, reference)[:3]]
    errors = measured[columns].to_numpy(float) - reference[columns].to_numpy(float)
    return np.linalg.norm(errors, axis=1) if len(columns) == 3 else np.full(len(errors), np.nan)


def _shared_planes(measured: pd.DataFrame, reference: pd.DataFrame) -> list[str]:
    planes = [
        plane for plane in PLANES if all(f"{plane}_range_deg" in table for table in (measured, reference))
    ]
    if not planes:
        raise InputError("the two tables share no range", "Give both a column such as flexion_range_deg.")
    if len(measured) != len(reference):
        raise InputError(
            f"there are {len(measured)} measured repetitions and {len(reference)} of the reference",
            "Give a row for each repetition in both.",
        )
    return planes


def _errors(errors_deg: FloatArray) -> dict[str, float]:
    errors = pd.Series(errors_deg, dtype=float)
    return {
        "repetitions": len(errors),
        "bias_deg": errors.mean(),
        "mean_error_deg": errors.abs().mean(),
        "p90_error_deg": errors.abs().quantile(0.9),
    }


def _regression(ours: FloatArray, theirs: FloatArray) -> dict[str, float]:
    names = ("slope", "intercept_deg", "pearson_r", "correction_gain", "correction_offset_deg")
    result = dict.fromkeys((*names, "corrected_p90_error_deg", *BOUNDS), np.nan)
    if len(ours) < LEAST_PAIRS:
        return result
    sums = block_sums(ours, theirs, blocks=len(ours))
    fit = agreement(sums)
    result |= {"slope": fit.slope, "intercept_deg": fit.intercept_deg, "pearson_r": fit.pearson_r}
    if np.isfinite(fit.slope):
        slope_margin = _scatter(ours, theirs) / np.sqrt(len(theirs) * theirs.var())
        intercept_low, intercept_high = confidence_band(ours, theirs, np.zeros(1))[::2, 0]
        bounds = (fit.slope - slope_margin, fit.slope + slope_margin, intercept_low, intercept_high)
        result |= dict(zip(BOUNDS, bounds, strict=True))
    if np.ptp(theirs) >= LEAST_SPREAD_DEG and fit.pearson_r >= LEAST_CORRELATION:
        others = [agreement(np.delete(sums, row, axis=0)) for row in range(len(sums))]
        corrected = np.array(
            [(value - f.intercept_deg) / f.slope for value, f in zip(ours, others, strict=True)]
        )
        result |= {
            "correction_gain": 1 / fit.slope,
            "correction_offset_deg": -fit.intercept_deg / fit.slope,
            "corrected_p90_error_deg": _errors(corrected - theirs)["p90_error_deg"],
        }
    return result
