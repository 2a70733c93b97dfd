"""The options of `trunkml live` that say where samples come from, and when to sound."""

from typing import Annotated

import typer

from trunkml.cli.command import OptionGroup
from trunkml.errors import InputError
from trunkml.live.settings import (
    THESIS_TARGETS,
    USUAL_FEEDBACK,
    Address,
    CueSettings,
    SourceSettings,
    parse_address,
)


def _sited(
    option: str, entries: list[str] | None, site_needed: bool = True
) -> tuple[tuple[str, Address], ...]:
    found = []
    for entry in entries or []:
        site, _, text = entry.rpartition("=")
        if site_needed and not site.strip():
            raise InputError(f"{option} is {entry!r}", f"Say where the sensor is, as in thorax={entry}.")
        pushed = option == "--sensor-logger"
        address = parse_address(f"http:{text}" if pushed and not text.startswith("http:") else text)
        if address.kind == "http" and not pushed:
            raise InputError(f"{option} is {entry!r}", "Only --sensor-logger listens for HTTP.")
        found.append((site.strip().lower(), address))
    return tuple(found)


def _source(
    simulate: Annotated[
        bool, typer.Option("--simulate", help="A simulated person at work; needs no hardware.")
    ] = False,
    replay: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Play a recording; repeat for SITE=PATH.")
    ] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="For those two; 0 does not wait.")] = 1.0,
    lines: Annotated[
        list[str] | None, typer.Option(metavar="[SITE=]ADDRESS", help="Lines of text, read by --mapping.")
    ] = None,
    ximu3: Annotated[
        list[str] | None, typer.Option("--ximu3", metavar="SITE=ADDRESS", help="An x-IMU3; repeat for each.")
    ] = None,
    mvn: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Xsens MVN's network streamer, usually udp:9763.")
    ] = None,
    sensor_logger: Annotated[
        list[str] | None,
        typer.Option(metavar="SITE=[HOST:]PORT", help="Listen for a phone's Sensor Logger; repeat for each."),
    ] = None,
) -> SourceSettings:
    return SourceSettings(
        replay=tuple(replay or ()),
        simulate=simulate,
        speed=speed,
        lines=_sited("--lines", lines, site_needed=False),
        ximu3=_sited("--ximu3", ximu3),
        phones=_sited("--sensor-logger", sensor_logger),
        mvn=_sited("--mvn", [mvn], site_needed=False)[0][1] if mvn else None,
    )


def _degrees(option: str, entry: str, example: str) -> tuple[str, tuple[float, ...]]:
    angle, _, numbers = entry.lower().partition("=")
    try:
        return angle.strip().replace("-", "_"), tuple(map(float, numbers.split(",")))
    except ValueError:
        raise InputError(f"{option} is {entry!r}", f"Write it as in {example}.") from None


def _cues(
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ANGLE=DEGREES",
            help="Sound on reaching these, as in flexion=20,60. 'thesis' is a preset; 'flexion', 'lateral' "
            "and 'rotation' are its parts.",
        ),
    ] = None,
    hold: Annotated[
        float, typer.Option(metavar="SECONDS", help="Sound again after holding a target this long.")
    ] = CueSettings.hold_s,
    tolerance: Annotated[
        float, typer.Option(metavar="DEGREES", help="How near a target counts as holding it.")
    ] = CueSettings.tolerance_deg,
    feedback: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ANGLE=WARN,ALERT", help="Two levels, or 'off'. Without targets it is inclination=20,45."
        ),
    ] = None,
    dwell: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long a level must last to sound.")
    ] = CueSettings.dwell_s,
    hysteresis: Annotated[
        float, typer.Option(metavar="DEGREES", help="How far below its limit a level ends.")
    ] = CueSettings.hysteresis_deg,
    rest: Annotated[
        float, typer.Option(metavar="SECONDS", help="The quiet time between feedback.")
    ] = CueSettings.rest_s,
) -> CueSettings:
    presets = {"thesis": THESIS_TARGETS, **{angle: {angle: own} for angle, own in THESIS_TARGETS.items()}}
    targets: dict[str, tuple[float, ...]] = {}
    for entry in target or []:
        given = presets.get(entry.lower()) or dict(
            [_degrees("--target", entry, "flexion=20,60, or give thesis")]
        )
        targets |= {angle: (*targets.get(angle, ()), *own) for angle, own in given.items()}
    levels = dict(
        _degrees("--feedback", entry, "inclination=20,45") for entry in feedback or [] if entry != "off"
    )
    return CueSettings(
        targets=targets,
        hold_s=hold,
        tolerance_deg=tolerance,
        feedback=levels if feedback or targets else USUAL_FEEDBACK,
        dwell_s=dwell,
        hysteresis_deg=hysteresis,
        rest_s=rest,
    )


SourceOptions = Annotated[SourceSettings, OptionGroup(_source, "Sources")]
CueOptions = Annotated[CueSettings, OptionGroup(_cues, "Cues")]
