"""What every method and rule has."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

from trunkml.errors import InputError
from trunkml.io.entries import Within

Degrees = Annotated[float, Within(0, 180)]
Time = Annotated[float, Within(0, 86_400)]
Percent = Annotated[float, Within(0, 100)]


def require_rising(names: str, values: Sequence[float]) -> None:
    if any(low >= high for low, high in pairwise(values)):
        raise InputError(
            f"{names} do not rise ({', '.join(f'{value:g}' for value in values)})", "Put the lower first."
        )


@dataclass(frozen=True, kw_only=True)
class Method:
    name: str
    source: str
    enabled: bool = True


@dataclass(frozen=True, kw_only=True)
class Rule:
    confirmed: bool = False
