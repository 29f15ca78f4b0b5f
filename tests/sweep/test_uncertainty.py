import math

import numpy as np
import pandas as pd
import pytest

import vppsim
from vppsim.sweep import MonteCarlo, PointEstimate, load_sweep, run_sweep


def normal(mean, sd):
    return {"mean": mean, "sd": sd}


def moments(design, function):
    table = design.estimate(lambda values: {"f": function(*values.values())})
    return table.iloc[0]


def test_the_worked_example():
    design = PointEstimate({"x": normal(2, 1), "y": normal(0, 2)})
    assert [case.point[0] for case in design.cases()] == pytest.approx([1 / 3] + [1 / 6] * 4)
    assert [case.values["x"] for case in design.cases()[1:3]] == pytest.approx(
        2 + np.sqrt(3) * np.array([-1, 1])
    )
    found = moments(design, lambda x, y: x**2 + 3 * y)
    assert (found["mean"], found.variance, found.sd) == pytest.approx((5, 54, math.sqrt(54)))


def test_a_normal_inputs_mean_is_exact_to_the_fifth_power_and_no_further():
    design = PointEstimate({"x": normal(1, 2)})
    found = [moments(design, lambda x, n=n: x**n)["mean"] for n in range(1, 7)]
    assert found[:5] == pytest.approx([1, 5, 13, 73, 281])
    assert found[5] != pytest.approx(1741)


def test_a_skewed_input_keeps_its_first_four_moments():
    design = PointEstimate({"x": {"mean": 1, "sd": 1, "skewness": 2, "kurtosis": 9}})  # exponential
    found = [moments(design, lambda x, n=n: x**n)["mean"] for n in range(1, 5)]
    assert found == pytest.approx([1, 2, 6, 24])


def test_a_negative_variance_is_reported(caplog):
    found = moments(PointEstimate(dict.fromkeys("abcd", normal(0, 1))), lambda *x: np.dot(x, x))
    assert (found["mean"], found.variance) == pytest.approx((4, -4)) and math.isnan(found.sd)
    assert "negative variance" in caplog.text


def test_a_metric_that_a_case_lacks_has_no_moments(caplog):
    table = PointEstimate({"x": normal(0, 1)}).estimate(lambda v: {"f": 1} if v["x"] >= 0 else {})
    assert table[["mean", "sd"]].isna().all(axis=None) and "no mean" in caplog.text


def test_monte_carlo_nears_the_truth_and_more_samples_only_add_cases():
    inputs = {"x": normal(2, 1), "y": normal(0, 2)}
    found = moments(MonteCarlo(inputs, 20_000), lambda x, y: x**2 + 3 * y)
    assert (found["mean"], found.variance) == pytest.approx((5, 54), rel=0.04)
    assert MonteCarlo(inputs, 9).cases()[:4] == MonteCarlo(inputs, 4).cases()


@pytest.mark.parametrize(
    ("inputs", "complaint"),
    [
        ({}, "names no input"),
        ({"x": [1, 2]}, "lacks a mean or an sd"),
        ({"x": normal(1, 0)}, "sd must be above 0"),
        ({"x": normal("a", 1)}, "is no number"),
        ({"x": normal(math.nan, 1)}, "finite"),
        ({"x": normal(1, 1) | {"skew": 1}}, "Did you mean 'skewness'"),
        ({"x": normal(1, 1) | {"kurtosis": 0}}, "3 for a normal one"),
    ],
)
def test_bad_inputs_are_refused(inputs, complaint):
    with pytest.raises(vppsim.InputError, match=complaint):
        PointEstimate(inputs)


@pytest.mark.parametrize(
    ("inputs", "complaint"),
    [
        ({"ev_owners.count": normal(10, 2)}, "only whole numbers"),
        ({"ev_owners.v2g_share": normal(0.1, 0.2)}, "In the case ev_owners.v2g_share low"),
    ],
)
def test_points_that_a_key_cannot_take_are_refused_before_any_run(inputs, complaint, tmp_path):
    with pytest.raises(vppsim.InputError, match=complaint):
        run_sweep("depot", PointEstimate(inputs), out=tmp_path / "out")


def test_a_sweep_file_gives_the_moments_of_a_linear_metric(cli, tmp_path):
    (tmp_path / "prices.yaml").write_text(
        "scenario: depot\nset: {step_minutes: 60, ev_owners.count: 5}\n"
        "metrics: [mean_price_per_mwh]\n"
        "point_estimate: {inputs: {prices.mean_per_mwh: {mean: 95, sd: 10}}}\n"
    )
    outcome = cli("sweep", "prices.yaml", "--out", "out", "--workers", 1)
    assert outcome.code == 0 and "sd 10" in outcome.out and "moments.csv" in outcome.out
    sweep = load_sweep("out")
    price = sweep.moments.set_index("metric").loc["mean_price_per_mwh"]
    due = sweep.results.mean_price_per_mwh[0], 10
    assert (price["mean"], price.sd) == pytest.approx(due, abs=0.01)
    np.testing.assert_allclose(pd.read_csv("out/moments.csv").sd, sweep.moments.sd)
