from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, signal

from tests.learning.studies import simulated
from trunkml.errors import InputError
from trunkml.features import families
from trunkml.features.context import Context
from trunkml.features.convolutions import LEVELS, REACH, kernel, kernel_shares
from trunkml.features.table import feature_table
from trunkml.features.transformer import WindowFeatures
from trunkml.features.windows import Windows, find_windows
from trunkml.kinematics.pipeline import calibrate
from trunkml.learning.settings import TrainSettings

TIME_S = np.arange(125) / 25


def test_percentiles_correlation_and_bands_agree_with_numpy_and_scipy():
    one, other = np.random.default_rng(0).normal(size=(2, 6, 125))
    assert families.percentiles(one, 25, 0) == pytest.approx(np.percentile(one, [10, 50, 90], axis=1).T)
    expected = [np.corrcoef(a, b)[0, 1] for a, b in zip(one, other, strict=True)]
    assert families.correlation(one, other, 0) == pytest.approx(expected)
    hz, density = signal.periodogram(one, 25, np.hanning(127)[1:-1])
    in_band = density[:, (hz >= 1.5) & (hz < 2.5)].sum(axis=1) * hz[1]
    assert np.exp(families.bands(one, 25, 0)[:, 2]) == pytest.approx(in_band, rel=1e-4)


def test_a_sine_has_its_frequency_and_variance_and_less_entropy_than_noise():
    windows = np.array(
        [3 * np.sin(4 * np.pi * TIME_S), np.random.default_rng(0).normal(size=125), 0 * TIME_S]
    )
    assert families.main_frequency(windows, 25, 0.03)[[0, 2]] == pytest.approx([2, 0])
    assert np.exp(families.bands(windows, 25, 0.03)[0, 2]) == pytest.approx(4.5, rel=0.01)
    entropy = families.spectral_entropy(windows, 25, 0.03)
    assert entropy[0] < 0.3 < 0.8 < entropy[1]


@pytest.mark.parametrize("seed", range(3))
def test_kernel_features_are_shares_of_a_plain_convolution(seed):
    rng = np.random.default_rng(seed)
    axes = rng.normal(0, 3, (3, 4000))
    starts = np.sort(rng.integers(REACH, 3800, 1500))
    found = kernel_shares("thorax_acc_x_ms2", axes, Windows(starts, 125, 0 * starts), 50)
    for number in range(50):
        dilation, weights, levels = kernel("thorax_acc_x_ms2", number // LEVELS, 3)
        spread = np.zeros((3, 8 * dilation + 1))
        spread[:, ::dilation] = weights
        output = sum(ndimage.correlate1d(axis, taps) for axis, taps in zip(axes, spread, strict=True))
        over = np.r_[0, np.cumsum(output > levels[number % LEVELS])]
        assert found[:, number] == pytest.approx((over[starts + 125] - over[starts]) / 125, abs=1e-6)


def test_a_context_is_centred_and_never_crosses_a_gap():
    usable = np.ones(2000, bool)
    usable[[1000, 1080]] = False
    windows = find_windows(usable, 50, 1, 0.5)
    context = Context(usable, windows, 50, REACH)
    rows = context.windows.starts[:, None] + np.arange(-REACH, context.windows.length + REACH)
    assert (context(np.cumsum(~usable).astype(float))[rows] == windows.stretches[:, None]).all()
    centres = context.windows.at_centres(context(np.arange(2000.0)))
    assert centres == pytest.approx(windows.at_centres(np.arange(2000.0)), abs=2)


def test_any_columns_asked_for_alone_are_those_of_the_whole_table():
    motion = calibrate(simulated("free_walking", 0).recording)
    settings = replace(TrainSettings().recipe("labels", "tilt-twist").features, sites=motion.angle_sites)
    whole = feature_table(motion, settings)
    some = np.random.default_rng(0).permutation(whole.columns)[:150].tolist()
    part = feature_table(motion, settings, some)
    assert set(part.columns) == set(some)
    assert part.values == pytest.approx(whole.values[:, list(map(whole.columns.index, part.columns))])


def test_tilt_against_walking_is_small_in_walking_and_large_in_lying():
    motion = calibrate(simulated("daily_life", 0).recording)
    chosen = TrainSettings(channels=["walking_tilt"], features=["mean"], sites=["thorax"])
    table = feature_table(motion, chosen.recipe("labels", "tilt-twist").features)
    rows = np.searchsorted(motion.time_s, table.time_s)
    walking, lying = (
        motion.activity.at_rows(motion.activity.among(name), rows) for name in ("walking", "lying")
    )
    assert np.median(table.values[walking]) < 8
    assert np.median(table.values[lying]) > 60


def test_window_s_crops_windows_that_are_already_cut_or_is_refused():
    cut = np.random.default_rng(0).normal(size=(5, 2, 50))
    means = {s: WindowFeatures(window_s=s, features=["mean"]).fit_transform(cut) for s in (None, 0.2)}
    assert means[None] == pytest.approx(cut.mean(axis=2))
    assert means[0.2] == pytest.approx(cut[:, :, 20:30].mean(axis=2))
    with pytest.raises(InputError, match="already cut to 1 s"):
        WindowFeatures(window_s=2).fit_transform(cut)
