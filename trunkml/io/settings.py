"""Settings of the readers, shared by the Python API and the command line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from trunkml.errors import InputError
from trunkml.settings import AXES, require_choice

MIN_RATE_HZ, MAX_RATE_HZ = 0.5, 20_000.0


@dataclass(frozen=True, kw_only=True)
class ReadSettings:
    """What a file may leave unsaid.

    rate_hz: the sample rate, for files that have no times.
    sensors: per site, the label that the file gives that sensor.
    mapping: a column-mapping file (TOML or JSON), or its contents, for any other table.
    markers: per landmark, the label that an optical file gives that marker.
    up: the axis of an optical file that points up, such as "+y"; inferred when None.
    """

    rate_hz: float | None = None
    sensors: Mapping[str, str] = field(default_factory=dict)
    mapping: str | PathLike[str] | Mapping[str, Any] | None = None
    markers: Mapping[str, str] = field(default_factory=dict)
    up: str | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"the rate is {self.rate_hz:g} Hz",
                f"Give {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} samples a second.",
            )
        if self.up is not None:
            require_choice("the up axis", self.up, AXES)

    @property
    def files(self) -> tuple[Path, ...]:
        """The mapping file, if there is one: an input that no output may overwrite."""
        return (Path(self.mapping),) if isinstance(self.mapping, str | PathLike) else ()
