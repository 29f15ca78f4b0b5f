import numpy as np
import pytest
from scipy import stats

from vppsim.sweep.statistics import difference, estimate, with_margin


def test_intervals_are_students_and_skip_missing_values():
    found = estimate(np.array([[1.0, np.nan, 2.0, 6.0]]))
    assert (found.n[0], found.mean[0]) == (3, 3)
    expected = stats.ttest_1samp([1, 2, 6], 0).confidence_interval(0.95)
    assert (found.low[0], found.high[0]) == pytest.approx(expected)


def test_intervals_cover_the_truth_as_often_as_they_claim():
    found = estimate(np.random.default_rng(0).normal(10, 2, (20_000, 4)))
    assert np.mean((found.low < 10) & (found.high > 10)) == pytest.approx(0.95, abs=0.005)


def test_one_value_has_no_interval_and_none_has_no_mean():
    found = estimate(np.array([[np.nan, 5, np.nan], [np.nan] * 3, [0.1] * 3]))
    assert [found.text(row) for row in range(3)] == ["5", "no result", "0.1 ± 0"]
    assert np.isnan(found.high[:2]).all()
    assert (found.mean[2], found.sd[2]) == (0.1, 0)


def test_rounding_noise_is_no_difference():
    found = difference(np.array([0.1 + 0.2, 0.3 + 1e-9, np.nan]), np.array([0.3] * 3))
    assert found == pytest.approx([0, 1e-9, np.nan], rel=1e-3, abs=0, nan_ok=True)


def test_a_mean_is_written_to_the_digits_of_its_margin():
    assert with_margin(2884.086, 131.2) == "2,884 ± 131"
    assert with_margin(0.275108, 0.00312) == "0.2751 ± 0.0031"
