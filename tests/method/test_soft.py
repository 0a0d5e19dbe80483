"""The expected-value constraints (C3) and (C4), and their relaxation."""

import numpy as np
import pytest

import srhc
from support.options import (
    ACCURACY,
    assert_optimal_and_binding,
    designed,
    distance,
    estimates,
    plan_at,
)
from support.oracle import Infeasible, Oracle
from support.sampling import run_period, standard_errors

RELAXED = srhc.Status.SOFT_RELAXED
BINDING = {"state": [0, 1, 4.2], "input": [-40, -1, 1]}  # estimates at which each bound binds


def reached(controller):
    return {"state": controller.last_plan.alpha, "input": controller.last_plan.beta}


@pytest.mark.parametrize("name", BINDING)
def test_the_bound_binds_and_the_plan_is_optimal(name):
    design = designed("soft")
    assert_optimal_and_binding(design, design.spec.replace(soft={name: None}), BINDING.values())


@pytest.mark.parametrize("name", BINDING)
def test_the_real_plant_meets_a_binding_bound_with_equality(name):
    design, estimate = designed("soft"), BINDING[name]
    controller, oracle = srhc.build(design), Oracle(design, estimate)
    X, U = run_period(controller, design.spec, estimate, 8000)
    states = X.reshape(len(X), -1, 3)
    samples = (states[..., 1] ** 2 + 2 * states[..., 0] if name == "state" else U**2).sum(axis=1)
    bound = oracle.bounds[name]
    assert (controller.status, controller.last_plan.solves) == (0, 1)
    assert reached(controller)[name] == pytest.approx(bound, rel=1e-5)
    assert standard_errors(samples, bound) < 3.5
    others = {other: value for other, value in oracle.bounds.items() if other != name}
    assert standard_errors(samples, oracle.solve(others).soft[name]) > 5


@pytest.mark.parametrize("size", [30, 300, 1000])
def test_an_impossible_bound_is_relaxed_to_within_delta_of_the_least(size):
    design = designed("soft")
    controller = srhc.build(design)
    for estimate in estimates(size / 4, 8) + np.array([0, size, 0]):
        plan, oracle = plan_at(controller, estimate), Oracle(design, estimate)
        least, values = oracle.least_bounds(), reached(controller)
        assert controller.status & RELAXED
        assert controller.last_plan.solves <= 3
        for name, bound in oracle.bounds.items():
            assert values[name] == pytest.approx(oracle.value(plan, name), rel=1e-9)
            assert values[name] <= least[name] + 1e-3 * bound
        assert max(values[name] - least[name] for name in values) > -1e-3


def test_a_relaxed_plan_is_the_cheapest_at_the_bounds_that_it_reached():
    design = designed("soft")
    controller = srhc.build(design)
    for estimate in estimates(10, 4) + np.array([0, 30, 0]):
        plan = plan_at(controller, estimate)
        assert controller.status == RELAXED
        bounds = {name: value + 1e-3 for name, value in reached(controller).items()}
        assert distance(plan, Oracle(design, estimate).solve(bounds).plan) < ACCURACY


def test_the_search_converges_at_any_distance_and_forgets_an_absurd_one():
    controller = srhc.build(designed("soft"))
    first = plan_at(controller, BINDING["state"])
    statuses = []
    for estimate in np.vstack([estimates(10.0**k, 30) for k in range(9)]):
        plan_at(controller, estimate)
        statuses.append(controller.status & ~RELAXED)
    assert np.count_nonzero(statuses) < 0.03 * len(statuses)
    assert np.abs(plan_at(controller, [1e300, -1e300, 1e300])).sum(axis=1).max() <= 1 + 1e-12
    assert np.array_equal(plan_at(controller, BINDING["state"]), first)


def test_an_energy_bound_far_inside_the_input_bounds_is_met_closely():
    design = designed("energy")
    controller = srhc.build(design)
    for estimate in estimates(100, 5):
        plan = plan_at(controller, estimate)
        assert controller.status == 0
        assert np.isnan(controller.last_plan.alpha)
        assert controller.last_plan.beta == pytest.approx(10, rel=1e-4)
        assert distance(plan, Oracle(design, estimate).solve().plan) < 1e-5


def test_the_stability_rule_comes_before_the_energy_bound():
    design, estimate = designed("energy"), [0, 3e4, 1e4]
    controller, oracle = srhc.build(design), Oracle(design, estimate)
    assert oracle.drift_excess(plan_at(controller, estimate)) <= 0
    assert controller.status == RELAXED
    assert controller.last_plan.beta == pytest.approx(oracle.least_bounds()["input"], rel=1e-5)
    with pytest.raises(Infeasible):
        oracle.solve()


def test_a_solver_cut_short_takes_no_more_solves_than_allowed_and_reports_truly():
    limits = {"solver": {"max_iterations": 2}, "soft": {"max_iterations": 4}}
    design = srhc.design(designed("soft").spec.replace(**limits))
    controller, solves = srhc.build(design), []
    for estimate in estimates(10, 40):
        plan, oracle = plan_at(controller, estimate), Oracle(design, estimate)
        solves.append(controller.last_plan.solves)
        assert controller.last_plan.iterations <= 2 * solves[-1]
        assert bool(controller.status & srhc.Status.SOLVER_INEXACT) == (solves[-1] > 0)
        excess = max(oracle.value(plan, k) / bound - 1 for k, bound in oracle.bounds.items())
        assert bool(controller.status & RELAXED) == (excess > 1e-5)
    assert max(solves) == 4 + 2


def test_every_plan_within_the_input_bounds_meets_the_far_end_of_the_line():
    rng = np.random.default_rng(0)
    for estimate in estimates(30, 5):
        oracle = Oracle(designed("soft"), estimate)
        certain = oracle.certain_bounds()
        for _ in range(100):
            plan = rng.normal(size=oracle.causal.shape) ** 5 * oracle.causal
            plan /= np.abs(plan).sum(axis=1, keepdims=True)
            assert all(
                oracle.value(plan, name) <= top * (1 + 1e-12) for name, top in certain.items()
            )
