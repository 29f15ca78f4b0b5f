import datetime as dt

import numpy as np
import pytest

from tests.sweep.sweeping import tiny
from vppsim import InputError
from vppsim.sweep import Cases, Grid, LatinHypercube, Morris, Sobol
from vppsim.sweep.plan import Plan

SHARE = "ev_owners.v2g_share"


def analysed(design, function):
    cases = design.build(lambda key, value: False)
    outcome = np.array([function(**case.values) for case in cases])
    return design.analyse(np.array([case.point for case in cases]), outcome)


def test_sobol_recovers_the_indices_of_the_ishigami_function():
    a, b = 7, 0.1
    design = Sobol(dict.fromkeys("xyz", (-np.pi, np.pi)), samples=2048)
    found = analysed(design, lambda x, y, z: np.sin(x) * (1 + b * z**4) + a * np.sin(y) ** 2)
    v1, v2, v13 = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225
    for name, parts in {"first_order": [v1, v2, 0], "total": [v1 + v13, v2, v13]}.items():
        exact = np.array(parts) / (v1 + v2 + v13)
        assert found[name] == pytest.approx(exact, abs=0.02)
        assert np.all((found[f"{name}_ci_low"] < exact) & (exact < found[f"{name}_ci_high"]))
        assert np.all(found[f"{name}_ci_high"] - found[f"{name}_ci_low"] < 0.2)


def test_sobol_gives_no_shares_of_rounding_noise():
    design = Sobol({"x": (0, 1), "y": (0, 1)}, samples=8)
    assert analysed(design, lambda x, y: (0.3 + 100 * x) - 100 * x) == {}


def test_morris_effects_of_a_plane_are_its_slopes_times_the_ranges():
    design = Morris({"x": (0, 2), "y": (10, 20), "z": (0, 1)}, samples=6)
    found = analysed(design, lambda x, y, z: 3 * x - 0.5 * y)
    assert found["mu"] == pytest.approx([6, -5, 0])
    assert found["mu_star"] == pytest.approx([6, 5, 0])
    assert found["sigma"] == pytest.approx([0, 0, 0], abs=1e-6)


def test_a_latin_hypercube_has_a_case_in_every_slice_and_keeps_counts_whole():
    design = LatinHypercube({SHARE: (0, 1), "stations.*.chargers": (1, 10)}, samples=10)
    cases = Plan(tiny(), design, 1, None).cases
    assert sorted(int(10 * case.values[SHARE]) for case in cases) == list(range(10))
    assert sorted(case.values["stations.*.chargers"] for case in cases) == list(range(1, 11))


@pytest.mark.parametrize("design", [Sobol, Morris])
def test_more_samples_keep_the_earlier_cases(design):
    few, more = (design({"x": (0, 1), "y": (0, 1)}, samples).points() for samples in (4, 8))
    assert np.array_equal(few, more[: len(few)])


def test_dates_arrays_and_strategies_can_vary():
    values = {
        "date": [dt.date(2024, 1, 2)],
        "ev_owners.count": np.arange(3, 5),
        "ev_owners.choice": ["cheapest", {"name": "logit", "sensitivity_kwh": 5}],
    }
    plan = Plan(tiny(), Grid(values), 1, None)
    last = plan.settings(plan.ids[-1])
    assert len(set(plan.ids)) == 4
    assert (last["date"], last["ev_owners"]["count"]) == ("2024-01-02", 4)
    assert last["ev_owners"]["choice"].items() >= {"name": "logit", "sensitivity_kwh": 5}.items()


@pytest.mark.parametrize("wider", ["ev_owners.choice", "ev_owners.choice.name"])
def test_naming_a_strategy_does_not_undo_its_varied_parameter(wider):
    plan = Plan(tiny(), Grid({"ev_owners.choice.sensitivity_kwh": [5], wider: ["logit"]}), 1, None)
    assert plan.settings(plan.ids[0])["ev_owners"]["choice"]["sensitivity_kwh"] == 5


def test_seeds_count_up_from_the_scenario_or_are_listed():
    assert Plan(tiny({"seed": 5}), Grid({}), 3, None).seeds == [5, 6, 7]
    plan = Plan(tiny(), Grid({"seed": [9, 2], SHARE: [0, 1]}), 1, {SHARE: 1.0})
    assert (plan.seeds, plan.keys, plan.baseline) == ([9, 2], [SHARE], 1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Grid({"days": 2}), "not a list"),
        (lambda: Grid({"days": []}), "no values"),
        (lambda: Grid({SHARE: [0, 0.0]}), "twice"),
        (lambda: Grid({SHARE: [float("nan")]}), "finite"),
        (lambda: Grid(dict.fromkeys("abcd", range(100))), "100,000,000 runs"),
        (lambda: Cases([]), "no case"),
        (lambda: Cases([3]), "must map"),
        (lambda: Sobol({SHARE: (0, 1)}, 100), "Use 128"),
        (lambda: Morris({SHARE: (0, 1)}, 4, levels=3), "even"),
        (lambda: LatinHypercube({SHARE: (1, 0)}, 4), "not a range"),
        (lambda: LatinHypercube({SHARE: (0, 1)}, 2.5), "whole number"),
        (lambda: Plan(tiny(), LatinHypercube({SHARE: (0, 2)}, 4), 1, None), "or equal to 1"),
        (lambda: Plan(tiny(), Cases([{"seed": 1}]), 1, None), "same seeds"),
        (lambda: Plan(tiny(), Grid({"seed": [1]}), 2, None), "given twice"),
        (lambda: Plan(tiny(), Grid({}), [1, 1], None), "only once"),
        (lambda: Plan(tiny(), Grid({"days": [1]}), 1, {"days": 2}), "days=2 is no case"),
        (lambda: Plan(tiny(), {"days": [1]}, 1, None), "not a design"),
    ],
)
def test_bad_designs_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
