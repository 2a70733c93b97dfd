"""trunkml simulate"""

from typing import Annotated, Literal

import typer

from trunkml.cli.command import OptionGroup, progress_bar
from trunkml.cli.options import OutputFolder
from trunkml.simulation.settings import TRIALS, SensorSettings, StudySettings
from trunkml.wording import command_line, counted


def _sensor_settings(
    mounting_error: Annotated[
        float, typer.Option(metavar="DEGREES", help="How crookedly sensors sit (SD about each axis).")
    ] = SensorSettings.mounting_error_deg,
    drift: Annotated[
        float, typer.Option(metavar="DEG/MIN", help="Heading drift between the two sensors.")
    ] = SensorSettings.drift_deg_min,
    skin_movement: Annotated[
        float, typer.Option(metavar="SCALE", help="0 is none and 1 is typical.")
    ] = SensorSettings.skin_movement,
    noise: Annotated[
        float, typer.Option(metavar="SCALE", help="Noise and bias; 0 is none and 1 is typical.")
    ] = SensorSettings.noise,
    signals: Annotated[
        Literal["all", "raw", "quaternion"], typer.Option(help="Which signals the sensors record.")
    ] = "all",
    magnetometer: Annotated[bool, typer.Option("--magnetometer", help="Add a magnetometer.")] = False,
) -> SensorSettings:
    return SensorSettings(
        mounting_error_deg=mounting_error,
        drift_deg_min=drift,
        skin_movement=skin_movement,
        noise=noise,
        signals=signals,
        magnetometer=magnetometer,
    )


def _study_settings(
    people: Annotated[int, typer.Option(metavar="N", help="How many people.")] = StudySettings.people,
    trial: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help=f"One of {', '.join(TRIALS)}; repeat for more. "
            "Default: all but free_sitting and daily_life.",
        ),
    ] = None,
    shift_minutes: Annotated[
        float, typer.Option(metavar="MINUTES", help="The length of a shift.")
    ] = StudySettings.shift_minutes,
    rate: Annotated[float, typer.Option(metavar="HZ", help="Sample rate.")] = StudySettings.rate_hz,
) -> StudySettings:
    trials = tuple(name.lower().replace("-", "_") for name in trial or StudySettings.trials)
    return StudySettings(people, trials, shift_minutes, rate)


def simulate(
    output: OutputFolder,
    study: Annotated[StudySettings, OptionGroup(_study_settings)],
    sensors: Annotated[SensorSettings, OptionGroup(_sensor_settings)],
    one_sided: Annotated[bool, typer.Option("--one-sided", help="A shift that twists mostly left.")] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same study.")] = 0,
) -> None:
    """Write a simulated study with its true angles.

    \b
    Examples:
      trunkml simulate -o study
      trunkml simulate -o day --people 1 --trial shift --shift-minutes 480 --drift 2
    """
    from trunkml.workflows.simulate import simulate

    with progress_bar() as progress:
        table = simulate(
            output,
            people=study.people,
            trials=study.trials,
            shift_minutes=study.shift_minutes,
            one_sided=one_sided,
            rate_hz=study.rate_hz,
            sensors=sensors,
            seed=seed,
            progress=progress,
        )
    recordings = counted(study.people * len(set(study.trials)), "simulated recording")
    print(f"Wrote {table}: {recordings}, with true angles.")
    print(f"Next: {command_line(['trunkml', 'validate', str(table)])}")
