import numpy as np
import pandas as pd
from pytest import approx
from scipy import stats

from trunkml.risk.groups import MEASURES, compare_with, per_person


def people(*rows):
    """From rows of group, subject, valid seconds and a value that every measure takes."""
    table = pd.DataFrame(rows, columns=["group", "subject", "valid_s", "value"])
    table = table.assign(**dict.fromkeys(MEASURES, table["value"]), yellow_percent=0.0)
    return per_person(table, table["group"])


def group(name, subjects, values):
    return [(name, subject, 60, value) for subject, value in zip(subjects, values, strict=True)]


def test_a_person_counts_once_weighted_by_time():
    found = people(("a", "x", 100, 10), ("a", "x", 300, 30), ("a", "y", 5, 0))
    assert found["red_percent"].tolist() == [25, 0]


def test_the_same_people_are_paired_whatever_their_order():
    rows = [*group("before", "wxyzq", [10, 20, 30, 40, 99]), *group("after", "zyxw", [35, 24, 15, 4])]
    found = compare_with(people(*rows), "before").iloc[0]
    half_width = 3.182446 * np.std([6, 5, 6, 5], ddof=1) / 2
    assert (found["design"], found["group_people"], found["reading"]) == ("same people", 4, "lower")
    assert (found["difference"], found["low"], found["high"]) == approx(
        (-5.5, -5.5 - half_width, -5.5 + half_width)
    )
    assert found["p_holm"] == approx(len(MEASURES) * found["p"])


def test_different_people_get_welchs_test():
    first, second = [10, 20, 30], [12, 25, 28, 45]
    found = compare_with(people(*group("a", "xyz", first), *group("b", "pqrs", second)), "a").iloc[0]
    assert (found["design"], found["reading"]) == ("different people", "no clear difference")
    assert found["p"] == approx(stats.ttest_ind(first, second, equal_var=False).pvalue)


def test_too_few_people_give_a_difference_and_no_test():
    found = compare_with(people(*group("a", "x", [10]) * 9, *group("b", "x", [2]) * 9), "a").iloc[0]
    assert (found["difference"], found["reading"]) == (-8, "too few people to tell")
    assert np.isnan(found["p"])


def test_one_group_has_nothing_to_compare():
    assert compare_with(people(*group("a", "xy", [1, 2])), "a").empty


def test_any_angle_is_not_mixed_between_one_sensor_and_two():
    table = pd.DataFrame(
        {"subject": ["x", "y"], "valid_s": 60, "yellow_percent": 1.0, **dict.fromkeys(MEASURES, 5.0)}
    )
    table.loc[1, "rotation_red_percent"] = np.nan
    found = per_person(table, pd.Series(["a", "a"]))
    assert found["red_percent"].isna().tolist() == [False, True]
    assert found["inclination_red_percent"].tolist() == [5, 5]


def test_a_steady_difference_too_small_to_show_is_none():
    rows = [*group("a", "wxyz", [10, 20, 30, 40]), *group("b", "wxyz", [9.99, 19.989, 29.991, 39.99])]
    assert compare_with(people(*rows), "a").iloc[0]["reading"] == "no difference"
