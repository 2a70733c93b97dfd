"""The settings of scoring, the files that they name, and the files that they lead to."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from trunkml.errors import InputError, Notice
from trunkml.io.entries import read_entries
from trunkml.io.outputs import plain
from trunkml.io.settings import ReadSettings
from trunkml.learning.model import Model
from trunkml.learning.model_file import ModelSource, load_model, model_path
from trunkml.report.logo import logo_address
from trunkml.risk.rules.assessment import Assessment, load_assessment
from trunkml.risk.rules.limits import Rules, load_rules
from trunkml.risk.settings import RiskSettings
from trunkml.settings import AngleSettings, Thresholds

PREDICTED_TASKS = "predicted_tasks.csv"
OUTPUT_FILES = (
    *("angles.csv", "postures.csv", "bouts.csv", "scores.csv", "activities.csv", "days.csv", "blocks.csv"),
    *("summary.csv", "summary.json", "report.html"),
)
PDF = "report.pdf"


@dataclass(frozen=True, kw_only=True)
class ScoreSettings:
    """Everything that is the same for each recording of a batch."""

    read: ReadSettings = field(default_factory=ReadSettings)
    angles: AngleSettings = field(default_factory=AngleSettings)
    risk: RiskSettings = field(default_factory=RiskSettings)
    thresholds: Thresholds | None = None
    model: ModelSource | None = None
    parquet: bool = False
    pdf: bool = False

    @property
    def long_tables(self) -> tuple[str, str]:
        return ("angles.parquet", "postures.parquet") if self.parquet else OUTPUT_FILES[:2]

    @property
    def output_files(self) -> tuple[str, ...]:
        optional = [PREDICTED_TASKS] * self.risk.tasks_from_model + [PDF] * self.pdf
        return (*self.long_tables, *OUTPUT_FILES[2:], *optional)

    @property
    def logo(self) -> Path | None:
        if self.risk.assessment is None or not (name := load_assessment(self.risk.assessment).job.logo):
            return None
        return Path(self.risk.assessment).parent / name

    @property
    def files(self) -> tuple[Path, ...]:
        model = None if self.model is None else model_path(self.model)
        named = (*self.read.files, self.risk.rules, self.risk.assessment, self.logo, model)
        return tuple(Path(entry) for entry in named if isinstance(entry, str | PathLike))

    def check(self) -> tuple[Rules, Assessment, Model | None]:
        """Load the files that the settings name, so that a bad one stops the work before it starts."""
        rules = load_rules(self.risk.rules, self.risk.backward_margin_deg)
        assessment, model = (
            load_assessment(self.risk.assessment),
            None if self.model is None else load_model(self.model),
        )
        if self.risk.tasks_from_model and not (model and model.target == "labels"):
            raise InputError("tasks from a model need a model of labels", "Give --model, trained on labels.")
        if logo := self.logo:
            logo_address(logo)
            assessment = replace(assessment, job=replace(assessment.job, logo=logo.name))
        return rules, assessment, model

    def empty_files(self) -> Iterator[Notice]:
        """Whoever names a file expects it to change something."""
        for kind, path in (("rules", self.risk.rules), ("assessment", self.risk.assessment)):
            if path is not None and not _holds_entries(read_entries(path)):
                text = f"The {kind} file {Path(path).name} is empty, or all comments, so it changes nothing."
                yield Notice("empty_settings", text)


def _holds_entries(value: object) -> bool:
    return any(map(_holds_entries, value.values())) if isinstance(value, dict) else True


def described(
    settings: ScoreSettings, thresholds: Thresholds, rules: Rules, assessment: Assessment
) -> dict[str, Any]:
    """The settings for an output: files by their names alone."""

    def name(entry: object) -> object:
        return Path(entry).name if isinstance(entry, str | PathLike) else entry

    risk, read = settings.risk, settings.read
    return plain(
        {
            "read": {"rate_hz": read.rate_hz, "sensors": read.sensors, "mapping": name(read.mapping)},
            "angles": settings.angles,
            "thresholds": thresholds,
            "risk": {
                "rules": name(risk.rules) or "built in",
                "assessment": name(risk.assessment),
                "exclude": risk.exclude,
                "workday_h": risk.workday_h,
                "rate_lying": risk.rate_lying,
                "tasks_from_model": risk.tasks_from_model,
                **asdict(rules.general),
            },
            "observed": {"throughout": assessment.throughout, "tasks": assessment.tasks},
        }
    )
