import numpy as np
import pandas as pd
import pytest

from trunkml.clinical.shared.groups import compare_groups
from trunkml.errors import InputError


def table(subjects, groups, **measures):
    return pd.DataFrame({"subject": list(subjects), "group": list(groups), **measures})


def test_different_people_get_mann_whitney_with_holm():
    apart, mixed = np.arange(10.0), np.array([1, 3, 5, 7, 9, 2, 4, 6, 8, 10.0])
    result = compare_groups(
        table("abcdefghij", "xxxxxyyyyy", s1_flexion_range_deg=apart, cadence_per_min=mixed, steps=apart)
    )
    assert list(result["measure"]) == ["s1_flexion_range_deg", "cadence_per_min"]
    assert set(result["test"]) == {"Mann-Whitney"}
    # Two of the 252 ways to split ten people are this far apart.
    assert result["p"][0] == pytest.approx(2 / 252)
    assert result["p_holm"].tolist() == pytest.approx([4 / 252, result["p"][1]])


def test_the_same_people_get_wilcoxon_and_repeated_recordings_count_once():
    values = [*range(6), *(np.arange(6) * 1.5 + 1)]
    once = table("abcdef" * 2, "xxxxxxyyyyyy", speed=values)
    result = compare_groups(pd.concat([once, once]).sample(frac=1, random_state=0), measures=["speed"]).iloc[
        0
    ]
    assert (result["test"], result["first_people"]) == ("Wilcoxon", 6)
    assert result["p"] == pytest.approx(2 / 2**6)


def test_too_few_people_give_no_p_and_bad_tables_are_refused():
    few = table("abcd", "xxyy", speed=[1, 2, 3, 4])
    assert compare_groups(few, measures=["speed"])[["p", "p_holm"]].isna().all(axis=None)
    with pytest.raises(InputError, match="no column arm"):
        compare_groups(few, group="arm")
    with pytest.raises(InputError, match="nothing to compare"):
        compare_groups(few)
