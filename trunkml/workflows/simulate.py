"""Write a simulated study: recordings, their true angles and the study table."""

from collections.abc import Callable, Sequence
from itertools import product
from os import PathLike
from pathlib import Path

import pandas as pd

from trunkml.errors import InputError
from trunkml.io.csv_writer import csv_blocks
from trunkml.io.outputs import staged_folder, write_table
from trunkml.io.recording_table import to_table
from trunkml.simulation.settings import SensorSettings, StudySettings
from trunkml.simulation.trials import Simulation

SIGNAL_DECIMALS = 5
ANGLE_DECIMALS = 3
# Seeds of people lie this far apart, so studies with different seeds share nobody.
_PEOPLE_PER_SEED = 100_000


def simulate(
    output: str | PathLike[str],
    *,
    people: int = StudySettings.people,
    trials: Sequence[str] = StudySettings.trials,
    shift_minutes: float = StudySettings.shift_minutes,
    one_sided: bool = False,
    rate_hz: float = StudySettings.rate_hz,
    sensors: SensorSettings = SensorSettings(),
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
) -> Path:
    """Write a study of simulated people into the folder `output`, and return the path of its table.

    Every person does each of `trials`. Studies with different seeds share no people.
    """
    study = StudySettings(people, tuple(dict.fromkeys(trials)), shift_minutes, rate_hz)
    table = Path(output) / "study.csv"
    if table.exists() and not is_simulated(table):
        raise InputError("this study table is not a simulated one", "Choose another output folder.", table)
    rows: list[dict[str, object]] = []
    with staged_folder(output) as staging:
        for number, kind in product(range(1, people + 1), study.trials):
            if progress:
                progress("Simulating", len(rows), people * len(study.trials))
            simulation = Simulation(
                kind,
                seed * _PEOPLE_PER_SEED + number,
                duration_s=60 * shift_minutes if kind == "shift" else None,
                rate_hz=rate_hz,
                sensors=sensors,
                one_sided=one_sided,
            )
            subject = f"sim{number:02d}"
            files = write_trial(simulation, staging, f"{subject}_{kind}")
            neutral = dict(zip(("neutral_start_s", "neutral_end_s"), simulation.neutral_s, strict=True))
            rows.append({"subject": subject, "trial": kind, **files, **neutral, "origin": "simulated"})
        write_table(pd.DataFrame(rows), staging / table.name)
    return table


def is_simulated(table: Path) -> bool:
    """Whether this is a study table that `simulate` wrote."""
    return table.is_file() and table.read_bytes().rstrip().endswith(b",simulated")


def write_trial(simulation: Simulation, folder: Path, stem: str) -> dict[str, str]:
    """Write piece by piece, so that a long shift is never in memory; returns the files by study column."""
    files = {"recording": f"{stem}.csv", "reference": f"{stem}_ref.csv"}
    with (
        (folder / files["recording"]).open("wb") as signals,
        (folder / files["reference"]).open("wb") as angles,
    ):
        for index, (recording, truth) in enumerate(simulation.pieces()):
            for file, frame, decimals in (
                (signals, to_table(recording), SIGNAL_DECIMALS),
                (angles, truth, ANGLE_DECIMALS),
            ):
                header, *blocks = csv_blocks(frame, decimals)
                file.writelines(blocks if index else [header, *blocks])
    if simulation.tasks is not None:
        files["tasks"] = f"{stem}_tasks.csv"
        write_table(simulation.tasks, folder / files["tasks"])
    return files
