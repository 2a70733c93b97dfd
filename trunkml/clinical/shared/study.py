"""A study of one protocol: visit against visit, left against right, and group against group."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import comb
from pathlib import Path

import pandas as pd

from trunkml.clinical.shared.groups import COLUMNS, compare_groups
from trunkml.wording import counted

SIDE = "side"
EVERYONE = "all"
# Patterns of the summary's names. Every further measure would weaken each test after correction.
COMPARED = {
    "gait": "_range_deg$|^(cadence_per_min|step_time_(cv|asymmetry)_percent|stance_percent)$",
    "sit-to-walk": "^(five_rises_s|duration_s|.*_range_deg|peak_(flexion|forward|vertical)_velocity.*)$",
    "rolling": "^(duration_s|roll_deg|peak_speed_m_s|(neck|trunk)_.*_range_deg)$",
    "shoulder": "_range_deg$|^(elevation_max_deg|duration_s)$",
    "range-of-motion": "_(range_deg|hip_share_percent|speed_dps|asymmetry_percent)$",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class ClinicalStudy:
    """`table` has a row per recording: the study's own columns, then its summary.

    factors: the columns that were compared. `measures` are the summary's names that they were compared in.
    comparison: `by`, `within`, and then the columns of `compare_groups` with the `difference`.
    cycles: `group, curve, cycle_percent, mean, sd, people`, across the people of each group.
    tables: further tables, by name, such as the agreement with a reference over all repetitions.
    failed: the cause for each recording that could not be analysed, by folder name.
    warnings: about the study as a whole; each recording's own are in `table`.
    """

    protocol: str
    name: str
    table: pd.DataFrame = field(repr=False)
    factors: tuple[str, ...]
    measures: tuple[str, ...] = field(repr=False)
    comparison: pd.DataFrame = field(repr=False)
    cycles: pd.DataFrame = field(repr=False)
    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    failed: Mapping[str, str]
    warnings: tuple[str, ...]
    report: Path | None = None


def group_names(table: pd.DataFrame, factors: Sequence[str]) -> pd.Series:
    """Each recording's values of the factors in words, such as "patients, before"."""
    names = [", ".join(filter(None, values)) or EVERYONE for values in table[list(factors)].to_numpy()]
    return pd.Series(names, table.index, dtype=object)


def comparisons(table: pd.DataFrame, factors: Sequence[str], measures: Sequence[str]) -> pd.DataFrame:
    """Each factor within every combination of the others, so that no mean mixes two visits or two groups."""
    found = [part for factor in factors for part in _compared(table, factor, factors, measures)]
    sided = [name.removeprefix("left_") for name in table if name.startswith("left_")]
    sided = [name for name in sided if f"right_{name}" in table and table[f"left_{name}"].dtype.kind == "f"]
    if sided:
        # The study may have a column of its own called side, such as the affected one.
        people = pd.DataFrame({"subject": table["subject"], "group": group_names(table, factors)})
        sides = [
            people.assign(side=side, **{name: table[f"{side}_{name}"] for name in sided})
            for side in ("left", "right")
        ]
        found += _compared(pd.concat(sides, ignore_index=True), SIDE, ["group"], sided)
    if not found:
        return pd.DataFrame(columns=["by", "within", *COLUMNS, "difference"])
    return pd.concat(found).query("first_people > 0 and second_people > 0").reset_index(drop=True)


def _compared(
    table: pd.DataFrame, factor: str, factors: Sequence[str], measures: Sequence[str]
) -> Iterator[pd.DataFrame]:
    table = table[table[factor] != ""]
    strata = group_names(table, [other for other in factors if other != factor])
    if not (table[factor].groupby(strata).nunique() > 1).any():  # one factor follows from another
        strata = group_names(table, [])
    for within, own in table.groupby(strata, sort=False):
        if own[factor].nunique() > 1 and measures:
            tests = compare_groups(own, group=factor, measures=measures)
            people = own.groupby([factor, "subject"])[list(measures)].mean()
            differences = [
                _difference(people[name].xs(first).dropna(), people[name].xs(second).dropna())
                for name, first, second in tests[["measure", "first", "second"]].to_numpy()
            ]
            labelled = tests.assign(by=factor, within=str(within), difference=differences)
            yield labelled[["by", "within", *COLUMNS, "difference"]]


def _difference(first: pd.Series, second: pd.Series) -> float:
    """Of the same people, the median change: their medians can fall although nearly everyone gains."""
    changes = (second - first).dropna()
    return float(changes.median() if len(changes) else second.median() - first.median())


def least_corrected_p(tests: pd.DataFrame, family_size: int) -> float:
    """What a lone difference could reach in these rank tests, if every person showed it."""
    orders = [
        2**first if test == "Wilcoxon" else comb(first + second, first)
        for test, first, second in tests[["test", "first_people", "second_people"]].to_numpy()
    ]
    return float(2 * family_size / max(orders))


def pairing_doubts(table: pd.DataFrame, factors: Sequence[str]) -> Iterator[str]:
    """The same name in two groups makes their test a paired one, which leaves out everyone else."""
    for factor in factors:
        known = table[table[factor] != ""]
        values = known.groupby("subject")[factor].nunique()
        repeated, once = int((values > 1).sum()), int((values == 1).sum())
        if repeated and factor == "group":
            yield (
                f"more than one group has {counted(repeated, 'subject')} of the same name, so those groups "
                "are compared as the same people; if they are not, give each person a name of their own"
            )
        elif repeated and once:
            yield f"the paired tests of {factor} leave out {counted(once, 'subject')} with only one {factor}"


def across_people(cycles: Sequence[pd.DataFrame], subjects: pd.Series, groups: pd.Series) -> pd.DataFrame:
    """From each recording's mean curves. A person's recordings are averaged first, so each counts once."""
    keys = ["group", "curve", "cycle_percent"]
    known = [
        own.assign(subject=subject, group=group)
        for own, subject, group in zip(cycles, subjects, groups, strict=True)
        if len(own)
    ]
    if not known:
        return pd.DataFrame(columns=[*keys, "mean", "sd", "people"])
    people = pd.concat(known).groupby([*keys, "subject"], sort=False)["mean"].mean()
    return people.groupby(keys, sort=False).agg(mean="mean", sd="std", people="size").reset_index()
