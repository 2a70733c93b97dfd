"""What the page of each clinical protocol shows."""

from dataclasses import dataclass

from trunkml.clinical.range_of_motion.bends import DIRECTIONS
from trunkml.report.cells import heading
from trunkml.settings import POSTURES

Panels = tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Panels pair an axis label with a pattern of names; `listed` is a pattern of the repetitions' columns.

    `panels` are the curves over time, and over the cycle too unless there are `cycle_panels`. `bars` are the
    summary's figures that a study draws, and `study_curves` the mean curves.
    """

    title: str
    unit: str
    tiles: tuple[str, ...]
    panels: Panels
    bars: Panels
    study_curves: str
    cycle_panels: Panels = ()
    cycle: str
    listed: str
    method: str
    summary: str
    shown_s: float = 60.0


LAYOUTS = {
    "gait": Layout(
        title="Spine posture in walking",
        unit="Strides",
        shown_s=15.0,
        tiles=(
            "steps",
            "steady_strides",
            "cadence_per_min",
            "step_time_s",
            "step_time_cv_percent",
            "step_time_asymmetry_percent",
        ),
        bars=tuple((f"{plane.title()} (°)", f"_{plane}_range_deg$") for plane in POSTURES),
        study_curves="_deg$",
        summary=(
            "Over the steady strides. CV is the standard deviation (SD) as a share of the mean, and for "
            "steps it is taken within each side. Asymmetry is the difference between the sides as a share "
            "of their mean."
        ),
        panels=(
            ("Flexion (°)", "_flexion_deg"),
            ("Lateral (°)", "_lateral_deg"),
            ("Rotation (°)", "_rotation_deg"),
        ),
        cycle="From one right heel strike to the next, over the steady strides.",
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
            "five_rises_s",
            "duration_s",
            "flexion_range_deg",
            "peak_vertical_velocity_m_s",
        ),
        panels=(
            ("Angle (°)", "_deg$"),
            ("Velocity (m/s)", "_m_s$"),
            ("Displacement (m)", "_m$"),
            ("Acceleration (m/s²)", "_ms2$"),
        ),
        bars=(
            ("Time (s)", "^(five_rises|duration)_s$"),
            ("Range (°)", "_range_deg$"),
            ("Peak velocity (m/s)", "^peak_.*_m_s$"),
        ),
        study_curves="_(deg|m_s)$",
        summary="Means over the rises.",
        cycle="From the start of flexion to the end of rising, or to the first heel strike if that is later.",
        listed="^(movement|start_s|duration_s|rise_m|flexion_range_deg|peak_.*(dps|m_s))$",
        method=(
            "The gyroscope is integrated from rest to rest, and the acceleration to a velocity that is zero "
            "at both. Everything describes the place of the sensor, not the body's centre of mass. "
            "Forward is the direction of travel and sideways is to the left. Lateral bending is positive to "
            "the right, and rotation to the left. Each rise starts from zero."
        ),
    ),
    "rolling": Layout(
        title="Rolling over in bed",
        unit="Rolls",
        tiles=("rolls", "first_roll", "roll_deg", "duration_s", "peak_speed_m_s", "leading_segment"),
        bars=(
            ("Duration (s)", "^((left|right)_)?duration_s$"),
            ("Roll (°)", "^((left|right)_)?roll_deg$"),
            ("Range (°)", "^(neck|trunk)_.*_range_deg$"),
        ),
        study_curves=".",
        summary="Means over the rolls. Those for the left and the right are of the rolls away from supine.",
        panels=(
            ("Roll (°)", "_roll_deg"),
            ("Joint angle (°)", "(neck|trunk)_"),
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
        panels=tuple(
            (f"{angle.title()} (°)", f"{angle}_deg")
            for angle in ("elevation", "flexion", "abduction", "plane", "rotation")
        ),
        bars=(("Range (°)", "_range_deg$"),),
        study_curves=".",
        summary="Max and min are the extremes of all repetitions. The others are means over the repetitions.",
        cycle="From the start of each repetition to its end.",
        listed="^(start_s|duration_s|(?!reference).*_range_deg|elevation_max_deg|error_vector_deg)$",
        method=(
            "The angles are those of the upper arm against the thorax, in the axes of the International "
            "Society of Biomechanics. Flexion, abduction and internal rotation are positive for either arm. "
            "The target is the furthest point of a repetition. Elevation is the angle between the arm's long "
            "axis and the trunk's. Flexion and abduction split it into forwards and sideways, and so depend "
            "on the sequence and on how the arm's forward direction was calibrated. Rotation is about the "
            "arm's own length. Its zero is a relaxed, hanging arm, whereas optical systems take theirs from "
            "the elbow's epicondyles, which can be tens of degrees away."
        ),
    ),
    "range-of-motion": Layout(
        title="Range of motion of the trunk",
        unit="Repetitions",
        shown_s=120.0,
        tiles=tuple(f"{direction}_range_deg" for direction in DIRECTIONS),
        panels=tuple((f"{plane.title()} (°)", f"(total|spine|hip)_{plane}_deg") for plane in POSTURES),
        cycle_panels=tuple((f"{heading(direction)} (°)", f"^{direction}_") for direction in DIRECTIONS),
        bars=(("Range (°)", "_range_deg$"), ("Hip share (%)", "_hip_share_percent$")),
        study_curves="_total_deg$",
        summary="Asymmetry is the difference between the best range to each side, as a share of their mean.",
        cycle="From leaving neutral to being back. Positive is the direction of the movement.",
        listed="^(direction|peak_s|(?!reference).*_(deg|percent|dps))$",
        method=(
            "The total is the highest sensor against the neutral pose. The hips are the pelvis against that "
            "pose, and the spine is the highest sensor against the pelvis. In a twist, the hips' part is the "
            "turn of the pelvis, which the legs or a swivel seat also allow. A column named after a sensor "
            "is that sensor against the one below. Over time, positive is forward, bending to the right and "
            "turning to the left. The sensors follow the skin, not the vertebrae."
        ),
    ),
}
# The title of each table that is shown, and how to read it.
TABLES = {
    "ranges": (
        "Range of motion per stride",
        "The mean and the standard deviation (SD) over the steady strides.",
    ),
    "directions": (
        "Range each way",
        "The range is that of the best attempt, from neutral, and is split between spine and hips at its "
        "furthest point. The speed is the peak on the way out, averaged over the attempts.",
    ),
    "curve_agreement": (
        "Curves against the reference",
        "Over all repetitions, in each curve's own unit. Bias is the mean of measured less reference. Where "
        "it makes up most of the error, the two systems have different zeros, and ranges are not affected. "
        "The peak correlation is the best within half a second, and is reached with the lag added to the "
        "reference's times. ICC is ICC(2,1), for absolute agreement.",
    ),
    "measure_agreement": (
        "Measures against the reference",
        "One value per repetition. The ICC is low whenever repetitions are much alike, however small the "
        "error, so it says most over many people.",
    ),
    "agreement": (
        "Ranges against the reference",
        "The regression is of measured on reference, with 95% bounds. It needs five repetitions, and says "
        "little unless they differ in size.",
    ),
}
HEADINGS = {
    "sd_deg": "SD (°)",
    "rms_error": "RMS error",
    "rms_percent": "RMS error (% of range)",
    "rms_without_bias": "RMS without bias",
    "pearson_r": "r",
    "icc": "ICC",
    "p90_error_deg": "90% within (°)",
    "corrected_p90_error_deg": "90% within, corrected (°)",
    "p": "p",
    "p_holm": "p, corrected",
    "elevation_max_deg": "Highest elevation (°)",
}


def title_of(name: object) -> str:
    """A name as words with its unit."""
    return HEADINGS.get(str(name)) or heading(name).replace(" cv ", " CV ").replace(" sd ", " SD ")


def words_of(name: object) -> str:
    return heading(name).partition(" (")[0]


def decimals_of(name: str) -> int:
    """Degrees and percentages need one decimal, correlations and small times three, and the rest two."""
    if name in ("pearson_r", "peak_correlation", "icc", "p", "p_holm") or name.endswith(
        ("_sd_s", "step_time_s")
    ):
        return 3
    return 1 if name.endswith(("_deg", "_dps", "_percent", "_per_min")) else 2
