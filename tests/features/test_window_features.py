import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from tests.features.plain_features import plain_features
from trunkml.errors import InputError
from trunkml.features.settings import SINGLE_FEATURES
from trunkml.features.transformer import WindowFeatures
from trunkml.learning.lda import MahalanobisLDA
from trunkml.learning.selector import FloatingSelector


def one(feature, samples, **options):
    window = np.array(samples, float)[None, None]
    return WindowFeatures(features=[feature], **options).fit_transform(window).item()


@given(st.integers(0, 99), st.integers(3, 80), st.integers(1, 40), st.floats(0, 1))
def test_equal_to_plain_numpy_and_scipy(seed, length, step, dead_band):
    signals = np.random.default_rng(seed).normal(3, 1, size=(900, 3))
    found = WindowFeatures(50, length / 50, step / 50, dead_band=dead_band).fit_transform(signals)
    np.testing.assert_allclose(found, plain_features(signals, length, step, 50, dead_band), atol=1e-9, rtol=0)


def test_quiet_windows_stay_exact_after_hours_of_large_values():
    signals = np.random.default_rng(0).normal(size=(500_000, 1)) * 1e3
    signals[-1000:] = 9.81 + 1e-7 * signals[-1000:]
    found = WindowFeatures(dead_band=0).fit_transform(signals)
    np.testing.assert_allclose(found[-199:], plain_features(signals[-1000:], 10, 5, 50, 0), atol=1e-9, rtol=0)


def test_memory_does_not_grow_with_the_overlap():
    signals = np.zeros((40_000, 1))
    tracemalloc.start()
    table = WindowFeatures(window_s=10, step_s=0.02, features=["kurtosis"]).fit_transform(signals)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(table) * 500 * 8 / 20


@pytest.mark.parametrize(
    ("feature", "samples", "expected"),
    [
        ("rms", [3, -4, 3, -4], 12.5**0.5),
        ("mav", [3, -4, 3, -4], 3.5),
        ("logvar", [1, 3, 1, 3], 0),
        ("wl", [0, 2, -1, 0], 6),
        ("int", [3, -4, 3, -4], -2 / 50),
        ("kurtosis", [1, -1, 1, -1], -2),
        ("ssc", [0, 1, 0, 0.0001, 0, 0.0001, 0.0001, 1], 2),
        ("mean", [1, 2, 6], 3),
        ("centre", [9, 2, 4, 9], 3),
        ("range", [1, -2, 6], 8),
        ("slope", [7, 9, 11, 13], 100),
        ("frequency", 4 + np.sin(2 * np.pi * 5 * np.arange(50) / 50), 5),
    ],
)
def test_closed_forms(feature, samples, expected):
    assert one(feature, samples) == pytest.approx(expected)


@pytest.mark.parametrize("level", [0, 0.1, -9.81, 1e6])
def test_constant_windows_are_finite(level):
    assert np.isfinite([one(feature, [level] * 10) for feature in SINGLE_FEATURES]).all()
    assert [one(feature, [level] * 10) for feature in ("kurtosis", "ssc", "frequency")] == [0, 0, 0]


def test_dead_band_follows_the_unit():
    wiggle = 0.01 * (np.arange(10) % 2)
    table = pd.DataFrame({"flexion_deg": wiggle, "qw": wiggle})
    assert WindowFeatures(features=["ssc"]).fit_transform(table).to_numpy().tolist() == [[0, 8]]


def test_windows_span_neither_recordings_nor_gaps_nor_jumps_in_time():
    level = np.repeat([1.0, np.nan, 2.0, 3.0], [13, 1, 13, 13])
    first = pd.DataFrame({"time_s": np.r_[0:27, 100:113] / 50, "a": level})
    second = pd.DataFrame({"time_s": np.arange(13) / 50, "a": 4.0})
    transformer = WindowFeatures(features=["mean", "range"]).set_output(transform="pandas")
    table = transformer.fit_transform([first, second])
    assert table.to_dict("list") == {"a__mean": [1, 2, 3, 4], "a__range": [0] * 4}
    assert transformer.centre_rows([first, second]).tolist() == [5, 19, 32, 45]
    assert len(transformer.transform(first)) == 3


def test_a_function_is_a_feature():
    def highest(windows, rate_hz):
        return windows.max(axis=-1)

    transformer = WindowFeatures(features=[highest])
    assert transformer.fit_transform(np.arange(15.0)[:, None]).ravel().tolist() == [9, 14]
    assert transformer.get_feature_names_out().tolist() == ["x0__highest"]
    with pytest.raises(InputError, match="one value per window"):
        one(lambda windows, rate_hz: windows.max(), [1, 2, 3])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"b": np.zeros(20)}), "those that were fitted: a"),
        (pd.DataFrame({"time_s": np.arange(20) / 100, "a": 0.0}), "does not advance at 50 Hz"),
    ],
)
def test_other_channels_or_another_rate_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        WindowFeatures().fit(pd.DataFrame({"a": np.zeros(20)})).transform(table)


def test_survives_clone_pipeline_and_joblib(tmp_path):
    lively = np.arange(200) % 2
    windows = np.random.default_rng(0).normal(size=(200, 2, 20))
    windows[:, 1] *= 1 + 9 * lively[:, None]
    pipeline = clone(make_pipeline(WindowFeatures(), FloatingSelector(max_features=2), MahalanobisLDA()))
    joblib.dump(pipeline.fit(windows[:100], lively[:100]), tmp_path / "pipeline")
    assert joblib.load(tmp_path / "pipeline").score(windows[100:], lively[100:]) > 0.97
    assert pipeline[:-1].get_feature_names_out()[0].startswith("x1__")
