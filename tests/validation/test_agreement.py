import numpy as np
import pytest
from scipy import signal, stats

from trunkml.validation.agreement import agreement, block_sums


@pytest.fixture
def pair():
    rng = np.random.default_rng(0)
    reference = rng.normal(20, 15, 500)
    return 0.9 * reference + 3 + rng.normal(0, 2, 500), reference


def test_statistics_agree_with_numpy_and_scipy(pair):
    measured, reference = pair
    found, fit, differences = (
        agreement(block_sums(*pair)),
        stats.linregress(reference, measured),
        measured - reference,
    )
    assert found.rmse_deg == pytest.approx(np.sqrt(np.mean(differences**2)))
    assert found.bias_deg == pytest.approx(differences.mean())
    assert found.loa_low_deg == pytest.approx(differences.mean() - 1.96 * differences.std(ddof=1))
    assert found.loa_high_deg == pytest.approx(differences.mean() + 1.96 * differences.std(ddof=1))
    assert (found.slope, found.intercept_deg, found.pearson_r) == pytest.approx(fit[:3])


@pytest.mark.parametrize("count", [6, 500])
def test_icc_agrees_with_the_two_way_analysis_of_variance(pair, count):
    ratings = np.column_stack(pair)[:count]
    rows = 2 * ratings.mean(axis=1).var(ddof=1)
    columns = count * ratings.mean(axis=0).var(ddof=1)
    residuals = ratings - ratings.mean(axis=1, keepdims=True) - ratings.mean(axis=0) + ratings.mean()
    error = (residuals**2).sum() / (count - 1)
    expected = (rows - error) / (rows + error + 2 * (columns - error) / count)
    assert agreement(block_sums(*ratings.T)).icc == pytest.approx(expected)


def test_bounds_are_the_jackknife_of_refitted_lines(pair):
    measured, reference = pair
    kept = [np.arange(500) // 50 != block for block in range(10)]
    slopes = np.array([stats.linregress(reference[rows], measured[rows]).slope for rows in kept])
    margin = stats.t.ppf(0.975, 9) * np.sqrt(0.9 * ((slopes - slopes.mean()) ** 2).sum())
    found = agreement(block_sums(*pair))
    assert (found.slope_low, found.slope_high) == pytest.approx((found.slope - margin, found.slope + margin))


def test_bounds_cover_the_truth_when_samples_are_correlated_and_textbook_ones_do_not():
    rng, ours, textbook = np.random.default_rng(1), [], []
    for _ in range(300):
        reference, error = signal.lfilter([1], [1, -0.97], rng.normal(size=(2, 3000)) * [[4], [0.5]])
        found, fit = (
            agreement(block_sums(reference + error, reference)),
            stats.linregress(reference, reference + error),
        )
        ours.append(found.slope_low < 1 < found.slope_high)
        textbook.append(abs(fit.slope - 1) < 1.96 * fit.stderr)
    assert 0.91 < np.mean(ours) < 0.99 and np.mean(textbook) < 0.5


def test_samples_that_either_side_lacks_are_left_out(pair):
    measured, reference = pair
    expected = agreement(block_sums(measured[20:], reference[20:]))
    measured[:10] = reference[10:20] = np.nan
    assert agreement(block_sums(measured, reference)) == expected


def test_perfect_agreement_is_exact(pair):
    found = agreement(block_sums(pair[1], pair[1]))
    assert (found.rmse_deg, found.pearson_r, found.icc, found.slope) == (0, 1, 1, 1)


@pytest.mark.filterwarnings("error")
def test_what_is_undefined_is_nan(pair):
    constant = agreement(block_sums(pair[0], np.full(500, 7.0)))
    assert np.isnan([constant.pearson_r, constant.slope, constant.icc]).all() and constant.rmse_deg > 0
    empty = agreement(block_sums(np.full(500, np.nan), pair[1]))
    assert empty.samples == 0 and np.isnan([empty.rmse_deg, empty.bias_deg, empty.rmse_low_deg]).all()
