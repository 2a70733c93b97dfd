import numpy as np
import pytest

from trunkml.arrays import mask_of_runs, runs


@pytest.mark.parametrize("seed", range(10))
def test_runs_and_masks_are_inverses_in_any_order(seed):
    rng = np.random.default_rng(seed)
    mask = rng.random(seed * 7) < 0.6
    spans = runs(mask)
    assert [mask[start:stop].all() for start, stop in spans] == [True] * len(spans)
    for given in (spans, np.vstack([spans[::-1], spans])):
        np.testing.assert_array_equal(mask_of_runs(given, len(mask)), mask)
