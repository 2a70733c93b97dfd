import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trunkml.arrays import runs
from trunkml.risk.exposure.spans import Spans, merged

masks = st.lists(st.booleans(), min_size=30, max_size=30).map(np.array)


def spans_of(mask):
    return Spans(*runs(mask).T.astype(float))


def pairs(spans):
    return np.column_stack([spans.start_s, spans.end_s]).tolist()


@given(masks, masks)
def test_operations_match_those_on_masks(first, second):
    one, other = spans_of(first), spans_of(second)
    assert pairs(one & other) == pairs(spans_of(first & second))
    assert pairs(one | other) == pairs(spans_of(first | second))
    assert pairs(one - other) == pairs(spans_of(first & ~second))
    assert one.contains(np.arange(30.0)).tolist() == first.tolist()
    assert pairs(one.touching(other)) == [[a, b] for a, b in runs(first) if second[a:b].any()]


def test_nested_and_unordered_intervals_merge():
    assert pairs(merged(np.array([20.0, 0, 2, 10]), np.array([21.0, 10, 3, 12]))) == [[0, 12], [20, 21]]


@pytest.mark.parametrize("origin_s", [0, 1.8e9])
def test_rounding_leaves_no_slivers(origin_s):
    whole = Spans(np.array([origin_s]), np.array([origin_s + 0.1 + 0.2]))
    assert not len(whole - Spans(np.array([origin_s]), np.array([origin_s + 0.3])))
