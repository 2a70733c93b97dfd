"""The page of a clinical protocol. One template serves all four; a `Layout` says what each shows."""

from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from markupsafe import Markup

from trunkml.clinical.shared.result import ClinicalResult
from trunkml.report.cells import cell, heading
from trunkml.report.figures import COLOURS, MUTED, new_figure, to_svg
from trunkml.report.page import render_page
from trunkml.wording import NO_VALUE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LISTED = 30


@dataclass(frozen=True, kw_only=True)
class Layout:
    """`panels` pairs an axis label with the pattern of the curves on it; `listed` is a pattern of columns."""

    title: str
    unit: str
    tiles: tuple[str, ...]
    panels: tuple[tuple[str, str], ...]
    cycle: str
    listed: str
    method: str
    shown_s: float = 60.0


LAYOUTS = {
    "gait": Layout(
        title="Spine posture in walking",
        unit="Strides",
        shown_s=15.0,
        tiles=("steps", "steady_strides", "cadence_per_min", "stride_time_s", "stance_percent"),
        panels=(
            ("Flexion (°)", "_flexion_deg"),
            ("Lateral (°)", "_lateral_deg"),
            ("Rotation (°)", "_rotation_deg"),
        ),
        cycle="From one right heel strike to the next, over the steady strides: no turns, starts or stops.",
        listed="^(side|start_s|stride_time_s|step_time_s|stance_percent|turning|steady)$",
        method=(
            "Steps come from the push and sway of the lowest sensor. Each segment is measured against the "
            "one below, and the lowest against its standing pose, with the walking direction removed. "
            "Positive is forward, bending to the right and turning to the left. Rotation is centred on its "
            "mean over a stride, so a constant twist is not measured."
        ),
    ),
    "sit-to-walk": Layout(
        title="Rising from a seat",
        unit="Rises",
        tiles=(
            "rises",
            "rises_into_walking",
            "duration_s",
            "flexion_range_deg",
            "peak_vertical_velocity_m_s",
        ),
        panels=(("Flexion (°)", "flexion_deg"), ("Velocity (m/s)", "_m_s$"), ("Displacement (m)", "_m$")),
        cycle="From the start of flexion to the end of rising, or to the first heel strike if that is later.",
        listed="^(movement|start_s|duration_s|rise_m|flexion_range_deg|peak_.*)$",
        method=(
            "The gyroscope is integrated from rest to rest, and the acceleration to a velocity that is zero "
            "at both. Everything describes the place of the sensor, not the body's centre of mass."
        ),
    ),
    "rolling": Layout(
        title="Rolling over in bed",
        unit="Rolls",
        tiles=("rolls", "roll_deg", "duration_s", "peak_speed_m_s", "leading_segment"),
        panels=(
            ("Roll (°)", "_roll_deg"),
            ("Joint angle (°)", "^(neck|trunk)_"),
            ("Speed (m/s)", "speed_m_s"),
        ),
        cycle="Rolls away from supine. Those to the right are mirrored, so positive is the way of the roll.",
        listed="^(direction|phase|start_s|duration_s|roll_deg|peak_speed_m_s|leading_segment|lead_s)$",
        method=(
            "Roll is each part's turn from supine, positive to the person's left. The neck is the forehead "
            "against the sternum, and the trunk is the sternum against the abdomen. The part that leads is "
            "the first to be a tenth of the way."
        ),
    ),
    "shoulder": Layout(
        title="Shoulder movement",
        unit="Repetitions",
        tiles=("repetitions", "side", "sequence", "elevation_max_deg", "elevation_range_deg"),
        panels=(("Elevation (°)", "elevation_deg"), ("Angle (°)", "^(flexion|abduction|plane|rotation)_deg")),
        cycle="From the start of each repetition to its end.",
        listed="^(start_s|duration_s|(?!reference).*_range_deg|elevation_max_deg|error_vector_deg)$",
        method=(
            "The angles are those of the upper arm against the thorax, in the axes of the International "
            "Society of Biomechanics. Flexion, abduction and internal rotation are positive for either arm. "
            "The target is the furthest point of a repetition."
        ),
    ),
}
TABLE_TITLES = {"ranges": "Range of motion per stride", "agreement": "Ranges against the reference"}


def decimals_of(name: str) -> int:
    """Degrees and percentages need one decimal; seconds, metres and plain numbers two."""
    return 1 if name.endswith(("_deg", "_dps", "_percent", "_per_min")) else 2


def headline(result: ClinicalResult) -> list[tuple[str, str]]:
    """The few figures that lead the page and the terminal's output."""
    values = {name: result.summary[name] for name in LAYOUTS[result.protocol].tiles}
    return [(heading(name), cell(value, decimals_of(name))) for name, value in values.items()]


def clinical_page(result: ClinicalResult) -> str:
    layout, found = LAYOUTS[result.protocol], not result.events.empty
    listed = result.repetitions.filter(regex=layout.listed).dropna(axis=1, how="all")
    tables = {TABLE_TITLES[name]: table.dropna(axis=1, how="all") for name, table in result.tables.items()}
    details = {
        heading(name): cell(value, decimals_of(name))
        for name, value in result.summary.items()
        if name not in layout.tiles and not (result.protocol == "gait" and name.endswith("_range_deg"))
    }
    return render_page(
        "clinical.html",
        title=layout.title,
        subtitle=result.name,
        result=result,
        layout=layout,
        tiles=headline(result) if found else [],
        timeline=_timeline(result, layout) if found else None,
        cycles=None if result.cycles.empty else _cycles(result.cycles, layout),
        tables=tables,
        details={name: text for name, text in details.items() if text != NO_VALUE},
        listed=listed.head(MOST_LISTED),
        decimals={name: decimals_of(name) for table in (listed, *tables.values()) for name in table},
        cut=found and np.ptp(result.events["time_s"]) > layout.shown_s,
    )


def _panels(curves: pd.DataFrame, layout: Layout) -> list[tuple[str, pd.DataFrame]]:
    """The panels that have something to show."""
    panels = [
        (label, curves.filter(regex=pattern).dropna(axis=1, how="all")) for label, pattern in layout.panels
    ]
    return [(label, shown) for label, shown in panels if shown.shape[1]]


def _label(name: object) -> str:
    return heading(name).partition(" (")[0]


def _timeline(result: ClinicalResult, layout: Layout) -> Markup:
    times_s = result.events["time_s"].to_numpy()
    # Of a long recording, the stretch with the most events.
    start_s = times_s[np.argmax(np.searchsorted(times_s, times_s + layout.shown_s) - np.arange(len(times_s)))]
    events = result.events[result.events["time_s"].between(start_s, start_s + layout.shown_s)]
    curves = result.curves.set_index("time_s").loc[start_s - 1 : events["time_s"].max() + 1]
    panels = _panels(curves.iloc[:: len(curves) // 4000 + 1], layout)
    with new_figure(height_in=1.1 + 1.45 * len(panels)) as figure:
        heights = [0.5] + [1] * len(panels)
        strip, *rows = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        _draw_events(strip, events)
        for axes, (label, shown) in zip(rows, panels, strict=True):
            for name, values in shown.items():
                axes.plot(values, label=_label(name), linewidth=1)
            axes.set_ylabel(label)
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        figure.axes[-1].set_xlabel("Time (s)")
        return to_svg(figure, "The events and the curves over time")


def _draw_events(axes: "Axes", events: pd.DataFrame) -> None:
    kinds = list(events["event"].unique())
    for side, colour, marker in (("left", COLOURS[0], "<"), ("right", COLOURS[1], ">"), ("", MUTED, "o")):
        own = events[events["side"] == side]
        if len(own):
            axes.plot(
                own["time_s"], own["event"].map(kinds.index), marker, color=colour, markersize=4, label=side
            )
    axes.set_yticks(range(len(kinds)), [_label(kind) for kind in kinds], fontsize=7)
    axes.set_ylim(len(kinds) - 0.5, -0.5)
    if events["side"].ne("").any():
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _cycles(cycles: pd.DataFrame, layout: Layout) -> Markup:
    mean, sd = (cycles.pivot(index="cycle_percent", columns="curve", values=name) for name in ("mean", "sd"))
    panels = _panels(mean[cycles["curve"].unique()], layout)
    with new_figure(height_in=3.4) as figure:
        for axes, (label, shown) in zip(
            figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
        ):
            for (name, values), colour in zip(shown.items(), cycle(COLOURS), strict=False):
                axes.plot(values, color=colour, label=_label(name))
                axes.fill_between(
                    values.index, values - sd[name], values + sd[name], color=colour, alpha=0.15, lw=0
                )
            axes.set(title=label, xlabel="Cycle (%)", xlim=(0, 100))
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize=7)
        return to_svg(figure, "Mean curves over the cycle, with one standard deviation either side")
