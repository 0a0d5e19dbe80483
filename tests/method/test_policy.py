"""Saturation functions, the quadratic terms and varying weights, in the compiled controller."""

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
from support.oracle import Oracle
from support.sampling import features, run_period, standard_errors

NEAR = estimates(3, 4)


@pytest.mark.parametrize(
    ("name", "without"),
    [
        ("quadratic", {"policy": {"saturation": "clip"}}),
        ("quadratic", {"stability": {"rule": "none"}}),
        ("tanh", {"policy": {"saturation": "clip"}}),
        ("varying", {"cost": {"Q": 1}}),
        ("varying", {"cost": {"R": 9}}),
    ],
    ids=["table", "half-space", "tanh", "varying Q", "varying R"],
)
def test_the_option_binds_and_the_plan_is_optimal(name, without):
    design = designed(name)
    assert_optimal_and_binding(design, design.spec.replace(**without), [*NEAR, *estimates(8, 2)])


def test_quadratic_terms_are_used_with_a_lopsided_saturation():
    design = designed("quadratic")
    controller, linear = srhc.build(design), design.spec.replace(policy={"quadratic": False})
    plan, oracle = plan_at(controller, [1, 0, 0]), Oracle(design, [1, 0, 0])
    assert distance(plan, oracle.solve().plan) < ACCURACY
    assert np.abs(plan[:, 4::4]).max() > 5 * ACCURACY
    assert oracle.value(plan) < Oracle(srhc.design(linear), [1, 0, 0]).solve().cost - 0.01


def test_quadratic_terms_vanish_with_an_odd_saturation():
    controller = srhc.build(designed("varying"))
    plans = np.array([plan_at(controller, x) for x in (*NEAR, *estimates(15, 20))])
    assert np.abs(plans[..., 1:4]).max() > 0.1
    assert np.abs(plans[..., 4]).max() < ACCURACY


@pytest.mark.parametrize("name", ["quadratic", "varying", "rate on qocogen"])
def test_inputs_between_plans_are_the_plan_applied_to_the_features(name):
    design = designed(name)
    controller, limits, rng = srhc.build(design), design.spec.inputs, np.random.default_rng(0)
    for _ in range(30):
        controller.reset()
        seen = [1.0]
        for k in range(design.spec.horizon.control):
            y = rng.normal(size=3) * (8 if k else 1)
            u = controller.step(y)
            seen += list(features(design, y - controller.estimate)) if k else []
            scaled = controller._native.plan()[k, : len(seen)] @ seen
            assert u == pytest.approx(limits.min + (1 + scaled) / 2 * (limits.max - limits.min))


def test_lopsided_feedback_leaves_the_mean_push_inward():
    design, estimate = designed("quadratic"), [0, 4, 0.5]
    controller, oracle = srhc.build(design), Oracle(design, estimate)
    plan = plan_at(controller, estimate)
    assert oracle.drift_active
    assert oracle.drift_excess(plan) == pytest.approx(0, abs=1e-3)
    assert np.abs(plan[:, 1:]).max() > 0.05

    scaled = (run_period(controller, design.spec, estimate, 4000)[1] - 1) / 5
    assert standard_errors(scaled, plan[:, 0]) < 4
    assert oracle.drift_excess(scaled.mean(axis=0)[:, None]) < 0.005
