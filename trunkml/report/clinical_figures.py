"""The figures of one recording's page: its curves over time and over the cycle, and its regression."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from markupsafe import Markup

from trunkml.clinical.shared.reference import PREFIX
from trunkml.clinical.shared.result import ClinicalResult
from trunkml.clinical.shoulder.agreement import confidence_band
from trunkml.clinical.shoulder.protocol import OTHER_ZERO_DEG
from trunkml.report.clinical_layouts import Layout, Panels, words_of
from trunkml.report.figures import COLOURS, DASHES, INK, MUTED, new_figure, to_svg

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIDE_COLOURS = {"left": COLOURS[0], "right": COLOURS[1], "": MUTED}
MOST_POINTS = 4000


def panels_of(table: pd.DataFrame, panels: Panels) -> list[tuple[str, pd.DataFrame]]:
    """The panels that have something to show."""
    found = [(label, table.filter(regex=pattern).dropna(axis=1, how="all")) for label, pattern in panels]
    return [(label, shown) for label, shown in found if shown.shape[1]]


def grid(figure: "Figure", count: int, columns: int) -> list["Axes"]:
    """This many axes, row by row."""
    return [figure.add_subplot(-(-count // columns), columns, index + 1) for index in range(count)]


def columns_for(count: int) -> int:
    return 2 if count == 4 else min(count, 3)


def timeline(result: ClinicalResult, layout: Layout) -> Markup:
    times_s = result.events["time_s"].to_numpy()
    # Of a long recording, the stretch with the most events.
    start_s = times_s[np.argmax(np.searchsorted(times_s, times_s + layout.shown_s) - np.arange(len(times_s)))]
    events = result.events[result.events["time_s"].between(start_s, start_s + layout.shown_s)]
    curves = result.curves.set_index("time_s").loc[start_s - 1 : events["time_s"].max() + 1]
    panels = panels_of(curves.iloc[:: len(curves) // MOST_POINTS + 1], layout.panels)
    fits = result.tables.get("curve_agreement", pd.DataFrame(columns=["curve", "bias"]))
    offsets = {name: bias for name, bias in fits[["curve", "bias"]].to_numpy() if abs(bias) > OTHER_ZERO_DEG}
    with new_figure(height_in=1.1 + 1.45 * len(panels)) as figure:
        heights = [0.5] + [1] * len(panels)
        strip, *rows = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        _draw_events(strip, events)
        for axes, (label, shown) in zip(rows, panels, strict=True):
            for name, style in _styles(shown.columns).items():
                axes.plot(shown[name], linewidth=1, **style)
                if name.startswith(PREFIX) and (bias := offsets.get(name.removeprefix(PREFIX))):
                    axes.plot(shown[name] + bias, ":", color=style["color"], label=f"Reference {bias:+.0f}°")
            axes.set_ylabel(label)
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
        figure.axes[-1].set_xlabel("Time (s)")
        return to_svg(figure, "The events and the curves over time")


def _styles(names: Sequence[str] | pd.Index) -> dict[str, dict]:
    """A reference is dashed, in the colour of the curve that it checks."""
    own = [name for name in names if not name.startswith(PREFIX)]
    dashes = DASHES if len(own) == len(names) else ["-"]
    styles = {
        name: {"color": colour, "linestyle": dash, "label": words_of(name)}
        for name, colour, dash in zip(own, cycle(COLOURS), cycle(dashes), strict=False)
    }
    for name in (name for name in names if name not in own):
        twin = styles.get(name.removeprefix(PREFIX)) if len(own) > 1 else None
        label = "Reference" if len(own) == 1 else words_of(name)
        styles[name] = {"color": twin["color"] if twin else INK, "linestyle": "--", "label": label}
    return styles


def _draw_events(axes: "Axes", events: pd.DataFrame) -> None:
    kinds = list(events["event"].unique())
    for (side, colour), marker in zip(SIDE_COLOURS.items(), "<>o", strict=True):
        own = events[events["side"] == side]
        if len(own):
            axes.plot(
                own["time_s"], own["event"].map(kinds.index), marker, color=colour, markersize=4, label=side
            )
    axes.set_yticks(range(len(kinds)), [words_of(kind) for kind in kinds], fontsize=7)
    axes.set_ylim(len(kinds) - 0.5, -0.5)
    if events["side"].ne("").any():
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def draw_band(axes: "Axes", curve: pd.DataFrame, **style: object) -> None:
    """One curve's rows of a table of cycles: its mean, with one standard deviation either side."""
    percent, mean, sd = curve[["cycle_percent", "mean", "sd"]].to_numpy(float).T
    (line,) = axes.plot(percent, mean, **style)  # type: ignore[arg-type]
    axes.fill_between(percent, mean - sd, mean + sd, color=line.get_color(), alpha=0.15, lw=0)
    axes.set_xlim(0, 100)


def mean_cycles(cycles: pd.DataFrame, layout: Layout) -> Markup:
    names = pd.DataFrame(0, index=[0], columns=cycles["curve"].unique())
    panels = panels_of(names, layout.cycle_panels or layout.panels)
    columns = columns_for(len(panels))
    with new_figure(height_in=2.9 * -(-len(panels) // columns)) as figure:
        for axes, (label, shown) in zip(grid(figure, len(panels), columns), panels, strict=True):
            for name, style in _styles(shown.columns).items():
                if layout.cycle_panels:  # the panel's title has said the rest
                    style["label"] = words_of(name).split()[-1].capitalize()
                draw_band(axes, cycles[cycles["curve"] == name], **style)
            axes.set(title=label, xlabel="Cycle (%)")
            if shown.shape[1] > 1:
                across = 3 if layout.cycle_panels else 2
                axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=across, fontsize=7)
        return to_svg(figure, "Mean curves over the cycle, with one standard deviation either side")


def regression(repetitions: pd.DataFrame, fits: pd.DataFrame) -> Markup | None:
    """Measured against reference range in each plane, with the fitted line and its 95% confidence band."""
    fits = fits[(fits["repetitions"] > 0) & (fits["plane"] != "error vector")]
    if fits.empty:
        return None
    with new_figure(height_in=3.0) as figure:
        for axes, fit in zip(grid(figure, len(fits), len(fits)), fits.to_dict("records"), strict=True):
            name = f"{fit['plane']}_range_deg"
            ours, theirs = repetitions[[name, PREFIX + name]].dropna().to_numpy().T
            limit = 1.1 * max(ours.max(), theirs.max())
            axes.plot([0, limit], [0, limit], ":", color=MUTED, label="Equal")
            axes.plot(theirs, ours, "o", color=COLOURS[0], markersize=3, label="Repetition")
            if np.isfinite(fit["slope"]):
                at = np.linspace(theirs.min(), theirs.max(), 30)
                low, line, high = confidence_band(ours, theirs, at)
                axes.plot(at, line, "-", color=COLOURS[1], label="Regression, with 95% bounds")
                axes.fill_between(at, low, high, color=COLOURS[1], alpha=0.2, lw=0)
            axes.set(
                title=words_of(fit["plane"]), xlabel="Reference range (°)", xlim=(0, limit), ylim=(0, limit)
            )
        figure.axes[0].set_ylabel("Measured range (°)")
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        return to_svg(figure, "Measured against reference ranges, with the regression and its 95% bounds")
