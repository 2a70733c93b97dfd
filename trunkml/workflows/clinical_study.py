"""One clinical protocol on every recording of a study, in parallel, with one table and page over all."""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from trunkml.clinical.shared.reference import PREFIX, measure_agreement
from trunkml.clinical.shared.result import ClinicalResult
from trunkml.clinical.shared.study import (
    COMPARED,
    SIDE,
    ClinicalStudy,
    across_people,
    comparisons,
    group_names,
    pairing_doubts,
)
from trunkml.clinical.shoulder.agreement import range_agreement
from trunkml.clinical.shoulder.arm_calibration import MOVEMENTS
from trunkml.errors import InputError, by_file_name
from trunkml.io.folders import refuse_file
from trunkml.io.outputs import refuse_overwrite, staged_folder, write_table, write_text
from trunkml.io.read import recording_stem, source_files
from trunkml.io.settings import ReadSettings
from trunkml.io.study import read_study
from trunkml.io.tables.records import open_sheet, same_spelling
from trunkml.recording import Study, Trial
from trunkml.settings import AngleSettings, require_choice
from trunkml.wording import counted, listed
from trunkml.workflows import clinical
from trunkml.workflows.parallel import counting, run_each
from trunkml.workflows.reading.prepare import trial_reading, trial_settings
from trunkml.workflows.scoring.folder_names import folder_names

PROTOCOLS: dict[str, Callable[..., ClinicalResult]] = {
    name: getattr(clinical, name.replace("-", "_")) for name in COMPARED
}
STUDY_FILES = ("summary.csv", "comparison.csv", "cycles.csv", "agreement.csv", "report.html")
USUAL_FACTORS = ("group", "visit", "condition")
# Columns of the study that stand for a protocol's own options.
SIDE_OPTIONS = ("side", "first_roll")
CALIBRATION_COLUMNS = {f"{movement}_calibration": movement for movement in MOVEMENTS}
_SIDES = {"l": "left", "r": "right"}


def is_study(words: Sequence[str]) -> bool:
    """Whether a command's argument is a study table, or a folder with one, rather than a recording."""
    if len(words) != 1:
        return False
    try:
        if os.path.isdir(words[0]):  # noqa: PTH112 (it never raises)
            return any(is_study([str(path)]) for path in Path(words[0]).glob("study.*"))
        return bool(
            open_sheet(words[0]).find(lambda row: row.has("subject", "recording") and not row.has("time_s"))
        )
    except (InputError, OSError):  # the reader of recordings will say what is wrong with it
        return False


def clinical_study(
    protocol: str,
    study: str | PathLike[str] | pd.DataFrame | Study,
    *,
    output: str | PathLike[str] | None = None,
    group_by: str | Sequence[str] | None = None,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
    jobs: int = 1,
    progress: Callable[[str, int, int], None] | None = None,
    **options: Any,
) -> ClinicalStudy:
    """Run a protocol on each recording, and compare visits, sides and groups with the person as the unit.

    A recording that cannot be analysed does not stop the others: look at `failed`.
    protocol: "gait", "sit-to-walk", "rolling", "shoulder" or "range-of-motion".
    group_by: the study's columns to compare; by default `group`, `visit` and `condition`, where it has them.
    options: those of the protocol's own function, for every recording. A row's own columns win over them.
    """
    protocol = protocol.replace("_", "-")
    require_choice("the protocol", protocol, tuple(PROTOCOLS))
    study = study if isinstance(study, Study) else read_study(study)
    accepted = set(inspect.signature(PROTOCOLS[protocol]).parameters) - {"recording"}
    options = {name: value for name, value in options.items() if value is not None}
    for name in options.keys() - (accepted - {"reference"}):
        remedy = "Name each in the study's reference column." if name in accepted else "Leave it out."
        raise InputError(f"{name} cannot be given for a whole study of {protocol}", remedy)
    names = folder_names(study.trials, reserved=STUDY_FILES)
    described = _described(study, names, accepted)
    factors = _factors(described, group_by, study)
    arguments = [
        {"read": trial_reading(trial, read), "angles": trial_settings(trial, angles)}
        | options
        | _own_options(trial, study, accepted)
        | {"recording": trial.recording, "output": output and Path(output) / name}
        for trial, name in zip(study.trials, names, strict=True)
    ]
    inputs = [*study.files, *read.files, *_calibration_files(arguments)]
    if output is not None:
        _check_output(Path(output), names, inputs)
    work = partial(_analyse_one, protocol)
    outcomes = run_each(work, arguments, jobs, None, counting(progress, "Analysing", len(arguments)))
    result = _together(protocol, study, described, factors, outcomes)
    return result if output is None else _written(result, Path(output), inputs)


def _own_options(trial: Trial, study: Study, accepted: set[str]) -> dict[str, Any]:
    cells = {_key(title): text.strip() for title, text in trial.extra.items() if text.strip()}
    own: dict[str, Any] = {"calibration": trial.calibration, "reference": trial.reference}
    own |= {name: _SIDES.get(text := cells[name].lower(), text) for name in SIDE_OPTIONS if name in cells}
    folder = study.path.parent if study.path else Path()
    for column in CALIBRATION_COLUMNS.keys() & cells.keys():
        own[CALIBRATION_COLUMNS[column]] = folder / cells[column].replace("\\", "/")
    return {name: value for name, value in own.items() if value is not None and name in accepted}


def _key(title: str) -> str:
    return "_".join(title.lower().split())


def _calibration_files(arguments: Sequence[Mapping[str, Any]]) -> Iterator[Path]:
    for own in arguments:
        for name in ("calibration", *MOVEMENTS):
            yield from source_files(own.get(name))


def _check_output(output: Path, names: Sequence[str], inputs: Sequence[Path]) -> None:
    refuse_file(output)
    if {(output / name).resolve() for name in names} & {path.resolve() for path in inputs}:
        raise InputError("the output would go into a recording's folder", "Choose another output.", output)
    own_files = [output / name / file for name in names for file in clinical.OUTPUT_FILES]
    refuse_overwrite([*own_files, *(output / file for file in STUDY_FILES)], inputs)


def _described(study: Study, names: Sequence[str], accepted: set[str]) -> pd.DataFrame:
    """The study's own columns, less those that are options of the protocol."""
    table = pd.DataFrame(
        {
            "subject": [trial.subject for trial in study.trials],
            "trial": [trial.name for trial in study.trials],
            "folder": names,
        }
    )
    for title in dict.fromkeys(title for trial in study.trials for title in trial.extra):
        if CALIBRATION_COLUMNS.get(_key(title), _key(title)) not in accepted & {*SIDE_OPTIONS, *MOVEMENTS}:
            name = _key(title) if _key(title) in USUAL_FACTORS else title
            values = same_spelling([trial.extra.get(title, "") for trial in study.trials])
            table[f"study_{name}" if name in table else name] = values
    return table


def _factors(described: pd.DataFrame, group_by: str | Sequence[str] | None, study: Study) -> list[str]:
    if not group_by:
        return [name for name in USUAL_FACTORS if name in described and described[name].nunique() > 1]
    columns = {_key(name): name for name in described.columns.drop(["subject", "folder"])}
    asked = [group_by] if isinstance(group_by, str) else group_by
    for name in (name for name in asked if _key(name) not in columns):
        remedy = f"Choose from {', '.join(columns.values())}."
        raise InputError(f"the study has no column {name} to group by", remedy, study.path)
    return list(dict.fromkeys(columns[_key(name)] for name in asked))


def _analyse_one(protocol: str, arguments: Mapping[str, Any]) -> ClinicalResult | str:
    """The result without its curves, so that a study's size costs little memory; or the cause of failure."""
    try:
        result = PROTOCOLS[protocol](**arguments)
    except InputError as error:
        return str(by_file_name(error))
    except OSError as error:
        return f"{Path(error.filename or '').name}: {error.strerror}. Check the file and the disk."
    except Exception as error:  # whatever went wrong with one recording, the others must finish
        return (
            f"trunkml failed ({type(error).__name__}). Run the protocol on this recording alone for details."
        )
    return replace(result, curves=pd.DataFrame())


def _together(
    protocol: str,
    study: Study,
    described: pd.DataFrame,
    factors: list[str],
    outcomes: Sequence[ClinicalResult | str],
) -> ClinicalStudy:
    done = {index: outcome for index, outcome in enumerate(outcomes) if isinstance(outcome, ClinicalResult)}
    figures = pd.DataFrame([_row(outcome) for outcome in outcomes])
    clashing = {name: f"study_{name}" for name in described if name in figures}
    table = described.rename(columns=clashing).join(figures)
    factors = [clashing.get(name, name) for name in factors]
    found = table[table["status"] == "analysed"]
    if SIDE in figures and found[SIDE].nunique() > 1:
        factors.append(SIDE)
    measures = list(figures.filter(regex=COMPARED[protocol]).dropna(axis=1, how="all"))
    results = [done[index] for index in found.index]
    return ClinicalStudy(
        protocol=protocol,
        name=recording_stem(study.path) if study.path else "study",
        table=table,
        factors=tuple(factors),
        measures=tuple(map(str, measures)),
        comparison=comparisons(found, factors, list(map(str, measures))),
        cycles=across_people([own.cycles for own in results], found["subject"], group_names(found, factors)),
        tables=_against_references(protocol, results) | _mean_events(results),
        failed={
            name: own for name, own in zip(table["folder"], outcomes, strict=True) if isinstance(own, str)
        },
        warnings=(*study.warnings, *_doubts(table, factors, results)),
    )


def _row(outcome: ClinicalResult | str) -> dict[str, object]:
    if isinstance(outcome, str):
        return {"status": "failed", "warnings": outcome}
    status = "no movement" if outcome.events.empty else "analysed"
    return {"status": status, "warnings": "\n".join(map(str, outcome.warnings)), **outcome.summary}


def _against_references(protocol: str, results: Sequence[ClinicalResult]) -> dict[str, pd.DataFrame]:
    paired = [own.repetitions for own in results if own.repetitions.columns.str.startswith(PREFIX).any()]
    if not paired:
        return {}
    pooled = pd.concat(paired, ignore_index=True)
    if protocol != "shoulder":
        return {"measure_agreement": measure_agreement(pooled)}
    theirs = pooled.filter(regex=f"^{PREFIX}").rename(columns=lambda name: name.removeprefix(PREFIX))
    return {"agreement": range_agreement(pooled, theirs), "repetitions": pooled}


def _mean_events(results: Sequence[ClinicalResult]) -> dict[str, pd.DataFrame]:
    events = [own.tables["cycle_events"] for own in results if "cycle_events" in own.tables]
    if not events:
        return {}
    return {"cycle_events": pd.concat(events).groupby(["event", "side"], sort=False).mean().reset_index()}


def _doubts(table: pd.DataFrame, factors: Sequence[str], results: Sequence[ClinicalResult]) -> Iterator[str]:
    if len(results) < len(table):
        left_out = counted(len(table) - len(results), "recording")
        yield f"{left_out} failed or had no such movement, and took no part in the means and comparisons"
    for factor in factors:
        if empty := int((table[factor] == "").sum()):
            yield f"{factor} is empty for {counted(empty, 'recording')}, which took no part in comparing it"
    yield from pairing_doubts(table[table["status"] == "analysed"], factors)
    if len({own.summary.get("sequence") for own in results}) > 1:
        yield "the recordings use different sequences, so only elevation is comparable; give --sequence"
    chains = {tuple(own.tables["ranges"]["segment"].unique()) for own in results if "ranges" in own.tables}
    if len(chains) > 1:
        worn = "; ".join(sorted(map(listed, chains)))
        yield f"the recordings have different sensors ({worn}), so a segment's angle may span other joints"
    if guessed := sum(any(notice.code == "assumed_headward" for notice in own.warnings) for own in results):
        yield f"left and right are a guess in {counted(guessed, 'recording')}; add a column first_roll"


def _written(result: ClinicalStudy, output: Path, inputs: Sequence[Path]) -> ClinicalStudy:
    from trunkml.report.clinical_study import study_page

    # All are written, even empty, so that none is left over from an earlier run.
    agreement = result.tables.get(
        "agreement", result.tables.get("measure_agreement", measure_agreement(pd.DataFrame()))
    )
    with staged_folder(output, inputs) as staging:
        for name, table in zip(
            STUDY_FILES, (result.table, result.comparison, result.cycles, agreement), strict=False
        ):
            write_table(table, staging / name)
        write_text(study_page(result), staging / "report.html")
    return replace(result, report=output / "report.html")
