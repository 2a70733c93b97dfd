"""The main job from end to end, on simulated people."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from trunkml.errors import InputError
from trunkml.io.outputs import staged_folder, write_table
from trunkml.learning.evaluation import Evaluation
from trunkml.risk.settings import RiskSettings
from trunkml.risk.summary import Summary
from trunkml.simulation.settings import PROTOCOL
from trunkml.simulation.trials import Simulation
from trunkml.workflows.scoring.score import OUTPUT_FILES, score
from trunkml.workflows.simulate import is_simulated, simulate, write_trial
from trunkml.workflows.training.train import train

PEOPLE = 4
SHIFT_MINUTES = 30
STUDY, MODEL, EVALUATION, SHIFT = "study", "model.json", "evaluation.csv", "simulated_shift"


@dataclass(frozen=True, eq=False)
class Demo:
    evaluation: Evaluation
    summary: Summary
    report: Path


def demo(output: str | PathLike[str], progress: Callable[[str, int, int], None] | None = None) -> Demo:
    """Simulate a study, train and evaluate a classifier on it, and score a shift of someone new."""
    folder = Path(output)
    if not is_simulated(folder / STUDY / "study.csv"):
        for name in (STUDY, MODEL, EVALUATION, *OUTPUT_FILES):
            if (folder / name).exists():
                raise InputError(
                    "the demo would replace this", "Choose another folder with -o.", folder / name
                )
    with staged_folder(folder) as staging:
        study = simulate(staging / STUDY, people=PEOPLE, trials=PROTOCOL, progress=progress)
        evaluation = train(study, output=staging / MODEL, progress=progress).evaluation_
        assert evaluation is not None
        write_table(evaluation.pooled, staging / EVALUATION)
        files = write_trial(Simulation("shift", PEOPLE + 1, duration_s=60 * SHIFT_MINUTES), staging, SHIFT)
        scored = score(
            staging / files["recording"],
            output=staging,
            model=staging / MODEL,
            tasks=staging / files["tasks"],
            risk=RiskSettings(exclude=["break"]),
            progress=progress,
        )
    return Demo(evaluation, scored.summary, folder / "report.html")
