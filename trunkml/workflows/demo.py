"""The main job from end to end, on simulated people."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from trunkml.errors import InputError
from trunkml.io.outputs import staged_folder, write_table, write_text
from trunkml.learning.evaluation import Evaluation
from trunkml.risk.settings import RiskSettings
from trunkml.risk.summary import Summary
from trunkml.simulation.settings import PROTOCOL
from trunkml.simulation.trials import Simulation
from trunkml.workflows.scoring import change as change_files
from trunkml.workflows.scoring.change import Change, before_after
from trunkml.workflows.scoring.score import OUTPUT_FILES, score
from trunkml.workflows.simulate import is_simulated, simulate, write_trial
from trunkml.workflows.training.train import train

PEOPLE = 4
SHIFT_MINUTES = 30
STUDY, MODEL, EVALUATION, SHIFT = "study", "model.json", "evaluation.csv", "simulated_shift"
IMPROVED, ASSESSMENT = "improved", "assessment.toml"
_FORM = """\
format_version = 1

[job]
name = "Order handling"
worker = "{worker}"
notes = "A simulated person and job. {notes}"

[tasks.lifting.lifting]
load_kg = 11
coupling = "fair"
hours = 2
{lifts}
"""
_LAYOUTS = {
    False: {
        "notes": "Boxes come off pallets on the floor, and the benches are low.",
        "lifts": "horizontal_cm = 45\nvertical_cm = 25\ntravel_cm = 60",
    },
    True: {
        "notes": "The pallets stand on lift tables, and the bench work is raised and in front.",
        "lifts": "horizontal_cm = 30\nvertical_cm = 75\ntravel_cm = 20\nasymmetry_deg = 0\n"
        "lifts_per_min = 4  # these lifts need no bend, so the sensors cannot count them",
    },
}


@dataclass(frozen=True, eq=False)
class Demo:
    evaluation: Evaluation
    summary: Summary
    report: Path
    improved: Summary
    change: Change


def demo(output: str | PathLike[str], progress: Callable[[str, int, int], None] | None = None) -> Demo:
    """Simulate a study, train and evaluate a classifier on it, and score a shift of someone new.

    The job needs changing, so it is simulated again with the changes made, and the two are compared.
    """
    folder = Path(output)
    if not is_simulated(folder / STUDY / "study.csv"):
        for name in (
            STUDY,
            MODEL,
            EVALUATION,
            IMPROVED,
            ASSESSMENT,
            change_files.PAGE,
            change_files.TABLE,
            *OUTPUT_FILES,
        ):
            if (folder / name).exists():
                raise InputError(
                    "the demo would replace this", "Choose another folder with -o.", folder / name
                )
    with staged_folder(folder) as staging:
        study = simulate(staging / STUDY, people=PEOPLE, trials=PROTOCOL, progress=progress)
        evaluation = train(study, output=staging / MODEL, progress=progress).evaluation_
        assert evaluation is not None
        write_table(evaluation.pooled, staging / EVALUATION)
        before = _score_shift(staging, staging / MODEL, False, progress)
        (staging / IMPROVED).mkdir()
        after = _score_shift(staging / IMPROVED, None, True, progress)
        change = before_after(staging, staging / IMPROVED, output=staging)
    return Demo(
        evaluation, before, folder / "report.html", after, replace(change, report=folder / change_files.PAGE)
    )


def _score_shift(
    folder: Path, model: Path | None, improved: bool, progress: Callable[[str, int, int], None] | None
) -> Summary:
    shift = Simulation(
        "shift", PEOPLE + 1, seed=int(improved), duration_s=60 * SHIFT_MINUTES, improved=improved
    )
    files = write_trial(shift, folder, SHIFT + "_improved" * improved)
    write_text(_FORM.format(worker=f"sim{PEOPLE + 1:02d}", **_LAYOUTS[improved]), folder / ASSESSMENT)
    risk = RiskSettings(exclude=["break"], assessment=folder / ASSESSMENT)
    tasks = folder / files["tasks"]
    return score(
        folder / files["recording"], output=folder, model=model, tasks=tasks, risk=risk, progress=progress
    ).summary
