"""Figures with a panel for each curve and a colour for each group: mean curves, and bars of range."""

import re
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from markupsafe import Markup

from trunkml.clinical.shared.reference import PREFIX
from trunkml.clinical.shared.result import ClinicalResult
from trunkml.report.clinical_figures import columns_for, draw_band, grid, panels_of
from trunkml.report.clinical_layouts import Panels, title_of, words_of
from trunkml.report.figures import COLOURS, DASHES, INK, MUTED, new_figure, to_svg
from trunkml.settings import POSTURES
from trunkml.sites import spine_sites

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SEGMENT_HEIGHT_IN = 1.35


def stride_grid(result: ClinicalResult) -> Markup:
    """One walk: segments by planes with the events marked, and under each plane its ranges."""
    ranges = result.tables["ranges"]
    sites = list(ranges["segment"].unique())[::-1]
    with new_figure(height_in=SEGMENT_HEIGHT_IN * len(sites) + 2.9) as figure:
        rows = figure.subplots(len(sites) + 1, len(POSTURES), height_ratios=[1] * len(sites) + [1.2])
        _segments_by_planes(rows[:-1], sites, result.cycles.assign(group=""), result.tables["cycle_events"])
        for axes, plane in zip(rows[-1], POSTURES, strict=True):
            own = ranges[ranges["plane"] == plane]
            axes.bar(range(len(own)), own["range_deg"], 0.6, yerr=own["sd_deg"], color=COLOURS[5], capsize=3)
            axes.set_xticks(range(len(own)), own["segment"].map(words_of))
            axes.grid(axis="x", visible=False)
        rows[-1, 0].set_ylabel("Range (°)")
        _legend(figure)
        return to_svg(figure, "Each segment's mean angles over the gait cycle, and its range of motion")


def group_cycles(cycles: pd.DataFrame, pattern: str, events: pd.DataFrame | None) -> Markup | None:
    """The mean curves across each group's people. With `events` they are a walk's segments and planes."""
    names = [
        name for name in cycles["curve"].unique() if re.search(pattern, name) and not name.startswith(PREFIX)
    ]
    if not names:
        return None
    sites = spine_sites(dict.fromkeys(name.rsplit("_", 2)[0] for name in names))[::-1]
    columns = columns_for(len(names))
    height_in = 2.0 * -(-len(names) // columns) if events is None else SEGMENT_HEIGHT_IN * len(sites)
    with new_figure(height_in=height_in + 1.0) as figure:
        if events is None:
            for axes, name in zip(grid(figure, len(names), columns), names, strict=True):
                _draw_groups(axes, cycles, name)
                axes.set(title=title_of(name), xlabel="Cycle (%)")
        else:
            _segments_by_planes(
                figure.subplots(len(sites), len(POSTURES), squeeze=False), sites, cycles, events
            )
        _legend(figure)
        return to_svg(figure, "Mean curves across people, with one standard deviation either side")


def group_bars(people: pd.DataFrame, panels: Panels) -> Markup | None:
    """`people` has a row per group and person, with the group as the first level of its index."""
    found = panels_of(people, panels)
    if not found:
        return None
    groups = people.index.unique(0)
    width = 0.8 / len(groups)
    with new_figure(height_in=3.4) as figure:
        ratios = [shown.shape[1] + 0.5 for _, shown in found]
        for axes, (label, shown) in zip(
            figure.subplots(1, len(found), squeeze=False, width_ratios=ratios)[0], found, strict=True
        ):
            for number, (group, colour) in enumerate(zip(groups, cycle(COLOURS), strict=False)):
                own, at = shown.loc[group], np.arange(shown.shape[1]) + (number + 0.5) * width - 0.4
                axes.bar(at, own.mean(), width, yerr=own.std(), color=colour, alpha=0.7, label=_plain(group))
                axes.plot(
                    np.tile(at - width / 4, len(own)), own.to_numpy().ravel(), ".", color=INK, markersize=2.5
                )
            axes.set_xticks(range(shown.shape[1]), _distinct(list(shown)), fontsize=8)
            axes.set_title(label)
            axes.grid(axis="x", visible=False)
        _legend(figure)
        return to_svg(figure, "Each group's mean and standard deviation, with a dot for each person")


def _segments_by_planes(
    rows: np.ndarray, sites: Sequence[str], cycles: pd.DataFrame, events: pd.DataFrame
) -> None:
    for row, site in zip(rows, sites, strict=True):
        row[0].set_ylabel(f"{words_of(site)} (°)")
        for axes, plane in zip(row, POSTURES, strict=True):
            _draw_groups(axes, cycles, f"{site}_{plane}_deg")
            for event, side, percent in events.to_numpy():
                dash = "-" if event == "heel_strike" else ":" if side == "left" else "--"
                axes.axvline(
                    percent, color=MUTED, linestyle=dash, linewidth=0.9, label=words_of(f"{side}_{event}")
                )
            axes.grid(axis="x", visible=False)
            axes.tick_params(labelbottom=site == sites[-1])
            axes.set(
                xlim=(0, 100),
                title=plane.title() if site == sites[0] else "",
                xlabel="Gait cycle (%)" if site == sites[-1] else "",
            )


def _draw_groups(axes: "Axes", cycles: pd.DataFrame, name: str) -> None:
    groups = cycles["group"].unique()
    for group, colour, dash in zip(
        groups, cycle(COLOURS if len(groups) > 1 else [INK]), cycle(DASHES), strict=False
    ):
        own = cycles[(cycles["group"] == group) & (cycles["curve"] == name)]
        draw_band(axes, own, color=colour, linestyle=dash, label=_plain(group) if len(groups) > 1 else None)


def _plain(group: str) -> str:
    """Matplotlib leaves a label that starts with an underscore out of the legend."""
    return f" {group}" if group.startswith("_") else group


def _legend(figure: "Figure") -> None:
    """One for the whole figure, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if len(entries) > 1:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=4)


def _distinct(names: Sequence[str]) -> list[str]:
    """Tick labels, a word to a line, without the ending that all of them share."""
    words = [words_of(name).lower().split() for name in names]
    while len(words) > 1 and all(words) and len({own[-1] for own in words}) == 1:
        words = [own[:-1] for own in words]
    return ["\n".join(own or ["all"]).capitalize() for own in words]
