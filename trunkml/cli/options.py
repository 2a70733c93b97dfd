"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from trunkml.cli.command import OptionGroup
from trunkml.errors import InputError
from trunkml.settings import POSTURES, AngleSettings, Thresholds

RecordingArgument = Annotated[
    list[str],
    typer.Argument(metavar="RECORDING", help="A file, folder or zip; or one SITE=PATH per sensor."),
]
StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="A study table, or its folder.")]
OutputFolder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Folder to write to.")]
OutputFile = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="File to write.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Jobs = Annotated[int, typer.Option("--jobs", "-j", metavar="N", help="Worker processes; -1 uses every core.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler (needs the cluster extra)."),
]
CalibrationOption = Annotated[
    list[str] | None,
    typer.Option(
        "--calibration",
        metavar="RECORDING",
        help="Take the neutral pose from this separate recording; repeat for SITE=PATH.",
    ),
]
NeutralOption = Annotated[
    str | None,
    typer.Option("--neutral", metavar="START:END", help="Seconds of the neutral pose; found if not given."),
]
ForwardOption = Annotated[
    list[str] | None,
    typer.Option(
        "--forward", metavar="SITE=AXIS", help="The sensor axis that points forward; found if not given."
    ),
]
ReverseAccOption = Annotated[
    list[str] | None,
    typer.Option(
        "--reverse-acc",
        metavar="SITE",
        help="This sensor's acceleration has the reversed sign, as an iPhone's.",
    ),
]


def parse_sites(entries: list[str] | None) -> tuple[str, ...]:
    return tuple(site.strip().lower() for sites in entries or [] for site in sites.split(","))


def parse_pairs(option: str, entries: list[str] | None) -> dict[str, str]:
    """NAME=VALUE entries of a repeatable option, with the names in lower case."""
    pairs = {}
    for entry in entries or []:
        name, equals, value = entry.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise InputError(f"{option} is {entry!r}", "Write it as NAME=VALUE.")
        pairs[name.strip().lower()] = value.strip()
    return pairs


def parse_span(option: str, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        start, end = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"{option} is {text!r}", "Write START:END in seconds, such as 0:2.") from None
    return start, end


def parse_forward(entries: list[str] | None, option: str = "--forward") -> dict[str, str]:
    axes = {site: axis.lower() for site, axis in parse_pairs(option, entries).items()}
    return {site: f"+{axis}" if len(axis) == 1 else axis for site, axis in axes.items()}


def _site_pairs(entries: list[str] | None) -> dict[str, tuple[str, str]]:
    pairs = {}
    for angle, sites in parse_pairs("--pair", entries).items():
        lower, _, upper = (part.strip() for part in sites.lower().replace(",", ":").partition(":"))
        pairs[angle] = lower, upper
    return pairs


def _angle_settings(
    neutral: NeutralOption = None,
    forward: ForwardOption = None,
    sensor_up: Annotated[
        list[str] | None,
        typer.Option(metavar="SITE=AXIS", help="The axis that points up, for a gyroscope alone."),
    ] = None,
    reverse_acc: ReverseAccOption = None,
    orientation: Annotated[
        Literal["auto", "device", "raw"],
        typer.Option(help="The device's quaternions, or fusion of the raw signals."),
    ] = "auto",
    magnetometer: Annotated[
        bool, typer.Option("--magnetometer", help="Let fusion use the magnetometer while it is undisturbed.")
    ] = False,
    convention: Annotated[
        str, typer.Option(metavar="NAME", help="tilt-twist, or a Cardan sequence such as yxz.")
    ] = "tilt-twist",
    pair: Annotated[
        list[str] | None,
        typer.Option(metavar="ANGLE=LOWER:UPPER", help="The sites for flexion, lateral or rotation."),
    ] = None,
    refine: Annotated[bool, typer.Option(help="Refine each sensor's forward direction.")] = True,
    correct_drift: Annotated[bool, typer.Option(help="Track the heading between the sensors.")] = True,
    max_gap: Annotated[
        float, typer.Option(metavar="SECONDS", help="The longest gap to bridge.")
    ] = AngleSettings.max_gap_s,
) -> AngleSettings:
    return AngleSettings(
        neutral_s=parse_span("--neutral", neutral),
        forward=parse_forward(forward),
        up=parse_forward(sensor_up, "--sensor-up"),
        orientation=orientation,
        magnetometer=magnetometer,
        convention=convention.lower(),
        refine=refine,
        correct_drift=correct_drift,
        max_gap_s=max_gap,
        pairs=_site_pairs(pair),
        reverse_acc=parse_sites(reverse_acc),
    )


def _thresholds(
    threshold: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[CLASS=]DEGREES", help="Posture threshold, for all classes or one (default 10)."
        ),
    ] = None,
    flexion_from: Annotated[
        Literal["flexion", "inclination"] | None,
        typer.Option(help="The angle that decides the flexion class (default flexion)."),
    ] = None,
) -> Thresholds | None:
    if not threshold and flexion_from is None:
        return None
    limits: dict[str, float] = {}
    # A threshold for one class wins over one for all, in whichever order they are given.
    for entry in sorted(threshold or [], key=lambda entry: "=" in entry):
        posture, _, degrees = entry.lower().rpartition("=")
        try:
            if posture and posture not in POSTURES:
                raise ValueError(posture)
            limits |= {f"{name}_deg": float(degrees) for name in ([posture] if posture else POSTURES)}
        except ValueError:
            raise InputError(
                f"--threshold is {entry!r}",
                f"Write DEGREES or CLASS=DEGREES, with one of {', '.join(POSTURES)}.",
            ) from None
    return Thresholds(flexion_from=flexion_from or "flexion", **limits)


AngleOptions = Annotated[AngleSettings, OptionGroup(_angle_settings, "Angles and calibration")]
# None when no option is given, so that a model's own thresholds can apply.
ThresholdOptions = Annotated[Thresholds | None, OptionGroup(_thresholds, "Posture classes")]
