"""The bands and tables of RULA and REBA, as typed values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from trunkml.errors import InputError
from trunkml.io.entries import Within
from trunkml.risk.rules.common import Degrees, Method, Rule, require_rising

Points = Annotated[int, Within(1, 99)]
Grid = tuple[tuple[Points, ...], ...]
Colour = Literal["green", "yellow", "red"]


@dataclass(frozen=True, kw_only=True)
class Bands(Rule):
    limits_deg: tuple[Annotated[float, Within(-180, 180)], ...]
    scores: tuple[Points, ...]

    def __post_init__(self) -> None:
        require_rising("limits_deg", self.limits_deg)
        if len(self.scores) != len(self.limits_deg) + 1:
            raise InputError("scores does not fit limits_deg", "Give one score more than there are limits.")


@dataclass(frozen=True, kw_only=True)
class TrunkScore(Bands):
    twisted_deg: Degrees
    side_bent_deg: Degrees
    most_added: Annotated[int, Within(0, 2)]
    supported_to_deg: Degrees | None = None


@dataclass(frozen=True, kw_only=True)
class TotalScore(Rule):
    levels_from: tuple[Points, ...]
    levels: tuple[str, ...]
    colours: tuple[Colour, ...]
    table_a: Grid
    table_b: Grid
    table_c: Grid

    def __post_init__(self) -> None:
        require_rising("levels_from", self.levels_from)
        if not len(self.levels_from) == len(self.levels) == len(self.colours) or self.levels_from[0] != 1:
            raise InputError(
                "levels_from, levels and colours do not fit", "Give lists of one length, from score 1."
            )


@dataclass(frozen=True, kw_only=True)
class Worksheet(Method):
    trunk: TrunkScore
    upper_arm: Bands
    total: TotalScore

    def require_shape(self, shapes: Sequence[tuple[int, int]], most_trunk: int) -> None:
        for name, (rows, columns) in zip(("table_a", "table_b", "table_c"), shapes, strict=True):
            if [len(row) for row in getattr(self.total, name)] != [columns] * rows:
                raise InputError(f"total.{name} has the wrong shape", f"Give {rows} rows of {columns}.")
        if max(self.trunk.scores) + self.trunk.most_added > most_trunk:
            raise InputError(
                "the trunk score can leave the tables", f"Keep it to {most_trunk}, with what is added."
            )


@dataclass(frozen=True, kw_only=True)
class Rula(Worksheet):
    def __post_init__(self) -> None:
        self.require_shape([(18, 8), (6, 12), (8, 7)], most_trunk=6)


@dataclass(frozen=True, kw_only=True)
class Reba(Worksheet):
    def __post_init__(self) -> None:
        self.require_shape([(5, 12), (6, 6), (12, 12)], most_trunk=5)
