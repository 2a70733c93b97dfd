"""trunkml demo"""

import textwrap
from pathlib import Path

from trunkml.cli.command import print_table, print_warnings, progress_bar
from trunkml.cli.options import OutputFolder
from trunkml.cli.score import print_summary


def demo(output: OutputFolder = Path("trunkml-demo")) -> None:
    """See it work on simulated people, in under a minute.

    Simulates a study, trains and evaluates a classifier on it, and scores a work shift of someone new,
    before and after the job is improved.
    """
    from trunkml.workflows.demo import IMPROVED, MODEL, PEOPLE, SHIFT, SHIFT_MINUTES, STUDY, demo

    print("Everything here is simulated: the figures show how trunkml works, not how accurate it is.\n")
    with progress_bar() as progress:
        result = demo(output, progress)
    print(f"1. Simulated {PEOPLE} people with two sensors each: {output / STUDY / 'study.csv'}")
    print(f"2. Trained a posture classifier on them: {output / MODEL}")
    accuracy = result.evaluation.pooled.pivot(index="class", columns="method", values="accuracy")
    methods = {"model": "classifier", "angles": "angle thresholds", "majority": "commonest answer"}
    table = (100 * accuracy[list(methods)]).rename(columns=methods).reset_index()
    print_table(table, "3. Tested it on each simulated person left out of training (accuracy, %):")
    print(f"4. Scored a {SHIFT_MINUTES}-minute shift of a new simulated person, breaks left out:\n")
    print_summary(result.summary)
    print_warnings(result.summary.warnings)
    print(f"5. Scored the same job improved ({result.improved.level}): {output / IMPROVED / 'report.html'}")
    print(textwrap.fill(result.change.headline, 100, initial_indent="   ", subsequent_indent="   "))
    print(f"   Before and after: {result.change.report}\n")
    print(f"Your own files can look like {output / SHIFT}.csv; try `trunkml inspect FILE` on one.")
    print(f"Report: {result.report}")
