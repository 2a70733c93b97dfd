"""What the readers of optical files return: markers as the file has them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.io import times
from trunkml.io.tables import cells
from trunkml.io.tables.numbers import Table


@dataclass
class Paths:
    format: str
    time_s: FloatArray
    positions: dict[str, FloatArray]
    unit: str = ""
    stated_up: str = ""
    assumptions: list[str] = field(default_factory=list)


def public_labels(written: Iterable[str]) -> list[str]:
    """Without "Name:" in front, which is the person's; with several people, they are numbered instead."""
    pairs = [cells.title(label).rpartition(":")[::2] for label in written]
    people = list(dict.fromkeys(person for person, _ in pairs if person))
    labels: dict[str, None] = {}
    for number, (person, label) in enumerate(pairs, 1):
        name = f"{people.index(person) + 1}:{label}" if person and len(people) > 1 else label
        labels[f"{name}#{number}" if name in labels or not name else name] = None
    return list(labels)


def from_columns(kind: str, table: Table, time_s: FloatArray, columns: dict[str, list[int]]) -> Paths:
    stream = times.rising_stream(
        table, time_s, {label: table.take(indexes) for label, indexes in columns.items()}
    )
    positions = {
        label: stream.signals.get(label, np.full((len(stream.time_s), len(own)), np.nan))
        for label, own in columns.items()
    }
    return Paths(
        kind,
        stream.time_s,
        positions,
        assumptions=[f"{str(notice).capitalize()}." for notice in table.notices],
    )
