"""How well measured angles agree with a reference.

Everything follows from six sums, so trials pool by addition. Neighbouring samples are far from
independent, which would make textbook confidence bounds many times too narrow; these come from leaving
out one block of samples at a time (the jackknife), where a block is a subject, a trial or a stretch of time.
"""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import FloatArray

TIME_BLOCKS = 10
FEWEST_BLOCKS = 3
LIMITS_OF_AGREEMENT_SD = 1.96
# A signal that varies less than this has no correlation or slope to speak of.
_CONSTANT_VARIANCE_DEG2 = 1e-9


@dataclass(frozen=True)
class Agreement:
    """Differences are measured less reference, and the regression is of measured on reference.

    `_low` and `_high` are 95% confidence bounds, except that `loa_*` are Bland and Altman's limits of
    agreement. `icc` is ICC(2,1): two-way, absolute agreement, single measures. NaN where undefined.
    """

    samples: int
    rmse_deg: float
    rmse_low_deg: float
    rmse_high_deg: float
    bias_deg: float
    loa_low_deg: float
    loa_high_deg: float
    pearson_r: float
    icc: float
    slope: float
    slope_low: float
    slope_high: float
    intercept_deg: float
    intercept_low_deg: float
    intercept_high_deg: float


def block_sums(measured: FloatArray, reference: FloatArray, blocks: int = TIME_BLOCKS) -> FloatArray:
    """A row of sums for each of `blocks` equal stretches of the samples that both signals have."""
    known = np.isfinite(measured) & np.isfinite(reference)
    # Sums of the difference, not of the measured angle, keep their precision when agreement is close.
    pairs = np.array_split(np.stack([reference[known], measured[known] - reference[known]]), blocks, axis=1)
    return np.array([[len(x), x.sum(), d.sum(), x @ x, x @ d, d @ d] for x, d in pairs])


def agreement(sums: FloatArray) -> Agreement:
    """The statistics of all blocks together, from the rows of `block_sums` or totals of them."""
    sums = sums[sums[:, 0] > 0]
    total = sums.sum(axis=0)
    value = {name: float(statistic) for name, statistic in _statistics(total).items()}
    without_one = _statistics((total - sums).T)
    margin = {name: _margin(without_one[name]) for name in ("rmse", "slope", "intercept")}
    return Agreement(
        samples=int(total[0]),
        rmse_deg=value["rmse"],
        rmse_low_deg=float(np.maximum(value["rmse"] - margin["rmse"], 0)),
        rmse_high_deg=value["rmse"] + margin["rmse"],
        bias_deg=value["bias"],
        loa_low_deg=value["bias"] - LIMITS_OF_AGREEMENT_SD * value["spread"],
        loa_high_deg=value["bias"] + LIMITS_OF_AGREEMENT_SD * value["spread"],
        pearson_r=value["r"],
        icc=value["icc"],
        slope=value["slope"],
        slope_low=value["slope"] - margin["slope"],
        slope_high=value["slope"] + margin["slope"],
        intercept_deg=value["intercept"],
        intercept_low_deg=value["intercept"] - margin["intercept"],
        intercept_high_deg=value["intercept"] + margin["intercept"],
    )


def _statistics(sums: FloatArray) -> dict[str, FloatArray]:
    count, x, d, xx, xd, dd = sums
    with np.errstate(invalid="ignore", divide="ignore"):
        bias, freedom = d / count, np.where(count > 1, count - 1, np.nan)
        var_reference = (xx - x * x / count) / freedom
        var_difference = np.maximum(dd - d * bias, 0) / freedom
        covariance = var_reference + (xd - x * bias) / freedom
        var_measured = 2 * covariance - var_reference + var_difference
        varying = np.where(var_reference > _CONSTANT_VARIANCE_DEG2, 1.0, np.nan)
        both_varying = np.where(var_measured > _CONSTANT_VARIANCE_DEG2, varying, np.nan)
        slope = varying * covariance / var_reference
        return {
            "rmse": np.sqrt(np.maximum(dd, 0) / count),
            "bias": bias,
            "spread": np.sqrt(var_difference),
            "r": np.clip(both_varying * covariance / np.sqrt(var_reference * var_measured), -1, 1),
            "icc": varying
            * 2
            * covariance
            / (var_reference + var_measured + bias**2 - var_difference / count),
            "slope": slope,
            "intercept": bias + (1 - slope) * x / count,
        }


def _margin(without_one: FloatArray) -> float:
    """Half the width of the jackknife's 95% interval."""
    from scipy.special import stdtrit

    blocks = len(without_one)
    if blocks < FEWEST_BLOCKS:
        return float("nan")
    return float(stdtrit(blocks - 1, 0.975) * np.sqrt((blocks - 1) * without_one.var()))
