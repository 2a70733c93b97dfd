"""Settings of the ergonomic assessment, shared by the Python API and the command line."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

from trunkml.errors import InputError


@dataclass(frozen=True, kw_only=True)
class RiskSettings:
    """How angles become exposure and ratings.

    rules: a TOML file whose entries replace the built-in rules (`trunkml rules` prints them).
    assessment: a TOML file with the assessor's observations, for full RULA and REBA scores.
    exclude: tasks to leave out of every figure, such as breaks.
    workday_h: project the measured exposure to a working day of this length; None projects nothing.
    backward_margin_deg: how far back still counts as upright; None takes it from the rules.
    rate_lying: rate the time spent lying down too, for people who work that way.
    tasks_from_model: where there is no task table, take the labels that the model predicts as the tasks.
    """

    rules: str | PathLike[str] | None = None
    assessment: str | PathLike[str] | None = None
    exclude: Sequence[str] = ()
    workday_h: float | None = None
    backward_margin_deg: float | None = None
    rate_lying: bool = False
    tasks_from_model: bool = False

    def __post_init__(self) -> None:
        names = (self.exclude,) if isinstance(self.exclude, str) else tuple(self.exclude)
        object.__setattr__(self, "exclude", names)
        if self.workday_h is not None and not 0 < self.workday_h <= 24:
            raise InputError(f"the working day is {self.workday_h:g} hours", "Give more than 0 and up to 24.")
        if self.backward_margin_deg is not None and not 0 <= self.backward_margin_deg <= 45:
            raise InputError(f"the backward margin is {self.backward_margin_deg:g}", "Give 0 to 45 degrees.")
