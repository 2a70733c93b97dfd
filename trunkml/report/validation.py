"""The page of `trunkml validate`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from trunkml.report.figures import COLOURS, INK, MUTED, new_figure, to_svg
from trunkml.report.page import render_page
from trunkml.validation.comparison import TrialComparison, lag_table
from trunkml.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_OVERLAYS = 12
MOST_POINTS = 20_000


def validation_page(
    trials: Sequence[TrialComparison],
    pooled: pd.DataFrame,
    per_subject: pd.DataFrame,
    warnings: Sequence[str],
    settings: Mapping[str, Any],
    simulated: bool,
) -> str:
    subjects = per_subject["subject"].unique()
    rmse = per_subject.pivot(index="subject", columns="angle", values="rmse_deg").loc[
        subjects, pooled["angle"]
    ]
    ranked = sorted(trials, key=lambda trial: -trial.rmse_deg)
    ranks = np.unique(np.linspace(0, len(ranked) - 1, MOST_OVERLAYS).round().astype(int))
    return render_page(
        "validation.html",
        title="Agreement with the reference",
        subtitle=f"{counted(len(trials), 'simulated ' * simulated + 'trial')} "
        f"of {counted(len(subjects), 'subject')}",
        tiles=[(f"{_name(row.angle)} RMSE", f"{row.rmse_deg:.1f}°") for row in pooled.itertuples()],
        errors=_errors(pooled),
        relation=_relation(pooled),
        bounds_over=pooled["bounds_over"].iloc[0],
        subjects=rmse.rename(columns=_name).reset_index(),
        lags=lag_table(trials),
        scatter=_scatter_figure(trials, pooled),
        overlays=[(ranked[rank], rank + 1, _overlay_figure(ranked[rank])) for rank in ranks],
        warnings=list(warnings),
        settings={name: _setting(value) for name, value in settings.items() if value != {}},
    )


def _name(angle: str) -> str:
    return angle.removesuffix("_deg").replace("_", " ").capitalize()


def _setting(value: Any) -> Any:
    if isinstance(value, Mapping):
        return [f"{site}={axis}" for site, axis in value.items()]
    return "per trial" if value is None else value


def _span(low: float, high: float, decimals: int) -> str | None:
    return None if np.isnan(low) else f"{low:z.{decimals}f} to {high:z.{decimals}f}"


def _errors(pooled: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Angle": _name(row.angle),
            "Samples": row.samples,
            "RMSE (°)": row.rmse_deg,
            "95% bounds": _span(row.rmse_low_deg, row.rmse_high_deg, 1),
            "Bias (°)": row.bias_deg,
            "Limits of agreement (°)": _span(row.loa_low_deg, row.loa_high_deg, 1),
            "Range error (°)": row.range_error_deg,
        }
        for row in pooled.itertuples()
    )


def _relation(pooled: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Angle": _name(row.angle),
            "Pearson r": row.pearson_r,
            "Peak cross-correlation": row.peak_correlation,
            "ICC(2,1)": row.icc,
            "Slope": row.slope,
            "Slope bounds": _span(row.slope_low, row.slope_high, 2),
            "Intercept (°)": row.intercept_deg,
            "Intercept bounds": _span(row.intercept_low_deg, row.intercept_high_deg, 1),
        }
        for row in pooled.itertuples()
    )


def _scatter_figure(trials: Sequence[TrialComparison], pooled: pd.DataFrame) -> Markup:
    with new_figure(height_in=2.3 * len(pooled)) as figure:
        rows = figure.subplots(len(pooled), 2, squeeze=False, width_ratios=[3, 2])
        for (left, right), found in zip(rows, pooled.itertuples(), strict=True):
            column = f"{found.angle}_deg"
            parts = [trial.angles[column] for trial in trials if column in trial.angles]
            pairs = np.hstack([[part.measured_deg, part.reference_deg] for part in parts])
            measured, reference = pairs[:, :: 1 + pairs.shape[1] // MOST_POINTS]
            _bland_altman(left, measured, reference, found)
            _regression(right, measured, reference, found)
        return to_svg(figure, "Bland-Altman and regression plots of each angle")


def _dots(axes: "Axes", x: np.ndarray, y: np.ndarray) -> None:
    alpha = float(np.clip(2000 / len(x), 0.15, 0.6))
    axes.scatter(x, y, s=4, color=COLOURS[0], alpha=alpha, linewidths=0, rasterized=True)


def _bland_altman(axes: "Axes", measured: np.ndarray, reference: np.ndarray, found: Any) -> None:
    _dots(axes, (measured + reference) / 2, measured - reference)
    levels = [found.loa_low_deg, found.bias_deg, found.loa_high_deg]
    for level, dashes in zip(levels, ("--", "-", "--"), strict=True):
        axes.axhline(level, color=INK, linestyle=dashes, linewidth=0.9)
    axes.set(title=_name(found.angle), xlabel="Mean of both (°)", ylabel="Sensors less reference (°)")


def _regression(axes: "Axes", measured: np.ndarray, reference: np.ndarray, found: Any) -> None:
    _dots(axes, reference, measured)
    ends = np.array([np.fmin.reduce(reference), np.fmax.reduce(reference)])
    axes.plot(ends, ends, color=MUTED, linestyle=":", label="equal")
    axes.plot(ends, found.intercept_deg + found.slope * ends, color=COLOURS[1], linestyle="-", label="fit")
    axes.set(xlabel="Reference (°)", ylabel="Sensors (°)")
    axes.legend(loc="upper left")


def _overlay_figure(trial: TrialComparison) -> Markup:
    with new_figure(height_in=0.6 + 1.0 * len(trial.angles)) as figure:
        rows = figure.subplots(len(trial.angles), sharex=True, squeeze=False)[:, 0]
        for axes, (column, angle) in zip(rows, trial.angles.items(), strict=True):
            axes.plot(angle.time_s, angle.reference_deg, color=MUTED, lw=2.6, alpha=0.45, label="reference")
            axes.plot(angle.time_s, angle.measured_deg, color=COLOURS[0], ls="-", lw=0.9, label="sensors")
            axes.set_ylabel(_name(column).replace(" ", "\n") + " (°)")
        rows[-1].set_xlabel("Time (s)")
        figure.legend(*rows[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
        return to_svg(figure, f"Sensor and reference angles over time, {trial.subject} {trial.trial}")
