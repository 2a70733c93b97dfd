"""Exposure compared between groups, such as before and after a change. The unit is the person."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trunkml.significance import holm

MEASURES = {
    "red_percent": "Any angle in red (% of time)",
    "yellow_or_red_percent": "Any in yellow or red (% of time)",
    "inclination_red_percent": "Inclination in red (% of time)",
    "inclination_p90_deg": "Inclination, 90th percentile (°)",
    "inclination_forward_per_min": "Forward bends a minute",
    "side_inclination_red_percent": "Side inclination in red (% of time)",
    "rotation_red_percent": "Twist in red (% of time)",
    "bent_and_twisted_percent": "Bent and twisted (% of time)",
}
ANY_ANGLE = ["red_percent", "yellow_or_red_percent"]
LEAST_PEOPLE = 3
ALPHA = 0.05
# Every measure is shown with one decimal, and a test would find even a steady rounding error.
NEGLIGIBLE = 0.05


@dataclass(frozen=True, kw_only=True)
class Difference:
    """`group` minus `baseline`, with its 95% interval. The means are those of the people compared."""

    measure: str
    baseline: str
    group: str
    design: str
    baseline_people: int
    group_people: int
    baseline_mean: float
    group_mean: float
    difference: float
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan
    p_holm: float = np.nan
    reading: str = "too few people to tell"


def per_person(table: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Each measure by group and subject: the mean of their recordings, weighted by valid time."""
    table = table.assign(
        yellow_or_red_percent=table["yellow_percent"].astype(float) + table["red_percent"].astype(float)
    )
    values = table[list(MEASURES)].astype(float)
    has_twist = values["rotation_red_percent"].notna()
    if has_twist.any():  # "any angle" of two angles is not comparable with that of five
        values.loc[~has_twist, ANY_ANGLE] = np.nan
    weights = values.notna().mul(table["valid_s"].astype(float), axis=0)
    keys = [groups.rename("group"), table["subject"]]
    return (values * weights).groupby(keys, sort=False).sum() / weights.groupby(keys, sort=False).sum()


def describe_groups(people: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (
            group,
            measure,
            values.count(),
            values.mean(),
            values.std(),
            values.min(),
            values.median(),
            values.max(),
        )
        for group, own in people.groupby("group", sort=False)
        for measure, values in own.items()
    ]
    return pd.DataFrame(rows, columns=["group", "measure", "people", "mean", "sd", "min", "median", "max"])


def compare_with(people: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Every other group against the baseline, with Holm's correction over all of the tests."""
    by_group = {str(group): own.droplevel("group") for group, own in people.groupby("group", sort=False)}
    reference = by_group.pop(baseline, people.iloc[:0])
    differences = [
        _difference(measure, baseline, group, reference[measure].dropna(), own[measure].dropna())
        for group, own in by_group.items()
        for measure in MEASURES
        if reference[measure].count() and own[measure].count()
    ]
    table = pd.DataFrame(differences, columns=list(Difference.__annotations__))
    table["p_holm"] = holm(table["p"])
    clear = table["p_holm"] < ALPHA
    table.loc[clear, "reading"] = np.where(table.loc[clear, "difference"] < 0, "lower", "higher")
    return table


def _difference(measure: str, baseline: str, group: str, first: pd.Series, second: pd.Series) -> Difference:
    from scipy import stats

    shared = first.index.intersection(second.index)
    paired = 2 * len(shared) >= min(len(first), len(second))
    # Each test needs either the same people throughout, or none in common.
    first, second = (first[shared], second[shared]) if paired else (first.drop(shared), second.drop(shared))
    found = Difference(
        measure=measure,
        baseline=baseline,
        group=group,
        design="same people" if paired else "different people",
        baseline_people=len(first),
        group_people=len(second),
        baseline_mean=first.mean(),
        group_mean=second.mean(),
        difference=second.mean() - first.mean(),
    )
    if min(len(first), len(second)) < LEAST_PEOPLE:
        return found
    spread = (second - first).std() if paired else first.std() + second.std()
    if max(abs(found.difference), spread) < NEGLIGIBLE:
        return replace(found, reading="no difference")
    if spread < 1e-6:
        return replace(found, reading="no spread to test")
    if paired:
        test = stats.ttest_rel(second, first)
    else:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Precision loss")  # one group may be all zeros
            test = stats.ttest_ind(second, first, equal_var=False)
    low, high = test.confidence_interval(1 - ALPHA)
    return replace(found, low=low, high=high, p=test.pvalue, reading="no clear difference")
