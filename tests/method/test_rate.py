"""Rate limits, within a plan and from one plan to the next."""

from fractions import Fraction

import numpy as np
import pytest

import srhc
from support.options import assert_optimal_and_binding, designed, estimates, plan_at, rotor
from support.oracle import Infeasible, Oracle

BOTH_BACK_ENDS = pytest.mark.parametrize("name", ["varying", "rate on qocogen"])


@BOTH_BACK_ENDS
@pytest.mark.parametrize("last", [-4.5, 1.0])
def test_the_limit_binds_and_the_plan_is_optimal(name, last):
    design = designed(name)
    without = design.spec.replace(inputs={"rate": None})
    assert_optimal_and_binding(design, without, estimates(6, 5), last_input=[last])


@BOTH_BACK_ENDS
def test_drift_is_reported_unmet_exactly_when_the_limit_rules_it_out(name):
    design = designed(name)
    controller, outcomes = srhc.build(design), set()
    for estimate in estimates(500, 16):
        plan, oracle = plan_at(controller, estimate, [5]), Oracle(design, estimate, last_input=5)
        outcomes.add(controller.status & ~srhc.Status.SOLVER_INEXACT)
        if controller.status == srhc.Status.DRIFT_UNMET:
            with pytest.raises(Infeasible):
                oracle.solve()
            # It pushes as hard as it can: with one input, at a corner of what the limit allows.
            corners = [[[1], [1]], [[1], [0.4]], [[0.4], [1]], [[0.4], [-0.2]]]
            best = min(oracle.drift_excess(np.array(corner)) for corner in corners)
            assert oracle.drift_excess(plan) == pytest.approx(best, abs=1e-9)
        else:
            assert oracle.drift_excess(plan) <= 1e-12
    assert outcomes == {0, srhc.Status.DRIFT_UNMET}


@pytest.mark.parametrize(("backend", "precision"), [("osqp", "single"), ("qocogen", "double")])
def test_no_step_exceeds_the_limit_with_the_solver_cut_to_one_iteration(backend, precision):
    solver = {"backend": backend, "precision": precision, "max_iterations": 1}
    spec = rotor(inputs={"min": -4.3, "max": 5.3, "rate": 0.7}, solver=solver)
    controller, rng = srhc.build(srhc.design(spec)), np.random.default_rng(0)
    readings = np.repeat(rng.normal(size=(400, 3)) * 10 ** rng.uniform(0, 4, (400, 1)), 25, axis=0)
    readings[rng.random(readings.shape) < 0.01] = np.nan
    inputs = np.array([0.0, *(controller.step(y)[0] for y in readings)])
    steps = np.abs(np.diff([Fraction(u) for u in inputs]))
    assert 0.6999 < steps.max() <= Fraction(0.7)
    assert inputs.min() >= -4.3
    assert inputs.max() <= 5.3


def test_the_limit_counts_from_what_the_actuator_did_and_yields_to_the_bounds():
    controller = srhc.build(designed("varying"))
    for applied, low, high in [(-5, -5, -2), (4, 1, 5), (-4, -5, -1), (20, 5, 5), (-9, -5, -5)]:
        controller.set_applied_input([applied])
        assert low <= controller.step([0, 9, -9])[0] <= high


def test_a_rate_limit_voids_the_certificate_of_a_marginal_plant_only():
    assert "inputs.rate" in str(designed("varying").certificate)
    assert not designed("varying").certified
    assert srhc.design(rotor(plant={"A": 0.5 * np.eye(3)}, inputs={"rate": 1})).certified
