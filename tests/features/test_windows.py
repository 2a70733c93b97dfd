import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trunkml.errors import InputError
from trunkml.features.windows import find_windows, window_postures
from trunkml.settings import Thresholds


@given(st.sets(st.integers(0, 1500), max_size=30), st.sampled_from([25, 50, 60, 128, 240]))
def test_windows_fill_each_stretch_and_never_span_a_gap(gaps, rate_hz):
    usable = ~np.isin(np.arange(2000), list(gaps))
    windows = find_windows(usable, rate_hz, 0.2, 0.1)
    assert all(usable[start : start + windows.length].all() for start in windows.starts)
    fitting = [s for s in range(2001 - windows.length) if usable[s : s + windows.length].all()]
    latest = windows.starts[np.searchsorted(windows.starts, fitting, side="right") - 1]
    assert ((fitting - latest) <= np.ceil(0.1 * rate_hz)).all()
    assert (np.diff(windows.starts) > 0).all()


@pytest.mark.parametrize("rate_hz", [25, 50, 128, 240])
def test_steps_are_seconds_at_any_rate(rate_hz):
    assert len(find_windows(np.ones(60 * rate_hz, bool), rate_hz, 0.2, 0.1).starts) in (598, 599)


def test_postures_are_those_at_the_centre_and_empty_where_not_measured():
    time_s = 100 + np.arange(30) / 50
    lateral = np.full(30, -12.0)
    lateral[0] = np.nan
    angles = pd.DataFrame({"time_s": time_s, "flexion_deg": np.arange(30.0), "lateral_deg": lateral})
    postures = window_postures(angles, 50, Thresholds())
    np.testing.assert_allclose(postures["time_s"], [100.09, 100.19, 100.29, 100.39, 100.49])
    assert postures["flexion"].tolist() == [0, 0, 1, 1, 1]
    np.testing.assert_array_equal(postures["lateral"], [np.nan, 1, 1, 1, 1])
    assert postures["rotation"].isna().all()


@pytest.mark.parametrize("usable", [[], [True] * 9, [False] * 50, ([True] * 9 + [False]) * 5])
def test_no_room_for_a_window_is_refused(usable):
    with pytest.raises(InputError, match=r"a\.csv: .* less than one window of 0\.2 s"):
        find_windows(np.array(usable, bool), 50, 0.2, 0.1, "a.csv")
