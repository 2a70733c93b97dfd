"""Rank tests between groups or conditions, with the person as the unit and Holm's correction."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd

from trunkml.errors import InputError
from trunkml.significance import holm

COLUMNS = (
    *("measure", "first", "second", "test", "first_people", "second_people"),
    *("first_median", "second_median", "statistic", "p", "p_holm"),
)
LEAST_PEOPLE = 3


def compare_groups(
    table: pd.DataFrame,
    *,
    group: str = "group",
    subject: str = "subject",
    measures: Iterable[str] | None = None,
) -> pd.DataFrame:
    """Compare every pair of groups in every measure; `table` has a row per recording, such as its summary.

    A person's recordings within a group are averaged first. Groups of different people get the
    Mann-Whitney test. Groups that share people get Wilcoxon's signed-rank test on those who are in both.
    Tests are two-sided, and `p_holm` is corrected for all of them. By default the measures are the ranges
    of motion and the cadence.
    """
    if measures is None:
        measures = [name for name in table if str(name).endswith(("_range_deg", "cadence_per_min"))]
    names = [measures] if isinstance(measures, str) else list(measures)
    for name in (group, subject, *names):
        if name not in table:
            raise InputError(f"the table has no column {name}", "Add it, or name another.")
    if not names or table[group].nunique() < 2:
        raise InputError("there is nothing to compare", "Give at least two groups and one measure.")
    try:
        values = table[names].astype(float)
    except ValueError as error:
        raise InputError(f"a measure is not a number ({error})", "Name only measures that are.") from None
    people = values.groupby([table[group], table[subject]], sort=False, observed=True).mean()
    rows = [
        (
            name,
            first,
            second,
            *_test(people.loc[first, name].dropna(), people.loc[second, name].dropna()),
            np.nan,
        )
        for first, second in combinations(people.index.unique(0), 2)
        for name in names
    ]
    result = pd.DataFrame(rows, columns=list(COLUMNS))
    return result.assign(p_holm=holm(result["p"]))


def _test(first: pd.Series, second: pd.Series) -> tuple[object, ...]:
    from scipy import stats

    shared = first.index.intersection(second.index)
    if len(shared):
        first, second = first[shared], second[shared]
    described = (
        "Wilcoxon" if len(shared) else "Mann-Whitney",
        len(first),
        len(second),
        first.median(),
        second.median(),
    )
    if min(len(first), len(second)) < LEAST_PEOPLE:
        return (*described, np.nan, np.nan)
    if len(shared) and (first == second).all():
        return (*described, 0.0, 1.0)
    test = stats.wilcoxon(first, second) if len(shared) else stats.mannwhitneyu(first, second)
    return (*described, float(test.statistic), float(test.pvalue))
