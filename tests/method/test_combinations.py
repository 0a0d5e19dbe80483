"""Options together: they work, or the refusal names them."""

import numpy as np
import pytest

import srhc
from support.options import ACCURACY, LOPSIDED, designed, distance, estimates, rotor
from support.oracle import Oracle
from support.sampling import gaussian

REFERENCE, DISTURBANCE = np.array([4.0, 5.5]), np.array([0.4, -0.3])
WIDE_CONE = {"stability": {"rule": "cone"}, "inputs": {"max": 20}}
STATE, ENERGY = {"soft": {"state": {"S": 1, "bound": 9}}}, {"soft": {"input": {"bound": 9}}}


def resting_point(spec):
    state = np.linalg.solve(spec.plant.C, REFERENCE)
    return state, np.linalg.solve(spec.plant.B, state - spec.plant.A @ state)


def test_with_every_option_the_plan_is_optimal_about_a_set_point():
    design = designed("everything")
    controller, (state, rest) = srhc.build(design), resting_point(design.spec)
    binding = {"drift": 0, "state": 0, "input": 0, "relaxed": 0}
    for k, estimate in enumerate(state + estimates(1, 30, states=2)):
        last = rest + np.array([(-1) ** k * 1.2, 0])
        controller.reset()
        controller.set_reference(REFERENCE)
        controller.set_applied_input(last)
        controller._native.plan_at(estimate)
        plan, info = controller._native.plan(), controller.last_plan
        oracle = Oracle(design, estimate, rest_state=state, rest_input=rest, last_input=last)
        values = [oracle.value(plan, "state"), oracle.value(plan, "input")]
        assert [info.alpha, info.beta] == pytest.approx(values)
        if controller.status == srhc.Status.SOFT_RELAXED:
            assert np.all(values <= np.array(list(oracle.least_bounds().values())) + 1e-3)
            binding["relaxed"] += 1
            continue
        assert controller.status == 0
        assert distance(plan, oracle.solve().plan) < ACCURACY
        binding["drift"] += info.drift_active and oracle.drift_excess(plan) > -1e-4
        binding["state"] += info.alpha > 0.999
        binding["input"] += info.beta > 0.499
    assert all(binding.values()), binding


def test_with_every_option_the_loop_reaches_its_set_point_against_a_disturbance():
    spec, rng = designed("everything").spec, np.random.default_rng(0)
    controller, (A, B), C = srhc.build(designed("everything")), spec.plant.discrete(), spec.plant.C
    controller.set_reference(REFERENCE)
    x, outputs, inputs, seen = np.zeros(2), [], [np.zeros(2)], 0
    for w, v in gaussian(rng, spec.noise.process, 2000, 2):
        outputs.append(C @ x)
        inputs.append(controller.step(C @ x + v))
        x = A @ x + B @ (inputs[-1] + DISTURBANCE) + w
        seen |= controller.status
    assert np.mean(outputs[200:], axis=0) == pytest.approx(REFERENCE, abs=0.1)
    assert np.abs(np.diff(inputs, axis=0)).max() <= 1.5
    assert np.all((spec.inputs.min <= inputs) & (inputs <= spec.inputs.max))
    assert seen == srhc.Status.SOFT_RELAXED


@pytest.mark.parametrize(
    ("options", "solver", "named"),
    [
        (WIDE_CONE, {"backend": "osqp"}, 'stability.rule = "cone"'),
        (WIDE_CONE, {"backend": "structured"}, 'stability.rule = "cone"'),
        (WIDE_CONE, {"precision": "single"}, 'stability.rule = "cone"'),
        (STATE, {"backend": "osqp"}, "soft.state"),
        (STATE, {"precision": "single"}, "soft.state"),
        (ENERGY, {"backend": "structured"}, "soft.input"),
        ({"inputs": {"rate": 1}}, {"backend": "structured"}, "inputs.rate"),
        ({"policy": {"quadratic": True}}, {"backend": "structured"}, "policy.quadratic"),
        ({"policy": {"saturation": LOPSIDED}}, {"backend": "structured"}, "policy.saturation"),
    ],
)
def test_a_combination_that_cannot_work_is_refused_by_name(options, solver, named):
    spec = rotor(**options)
    srhc.design(spec)
    with pytest.raises(srhc.SpecError) as refusal:
        srhc.design(spec.replace(solver=solver))
    assert named in str(refusal.value)
    assert f"solver.{next(iter(solver))}" in str(refusal.value)
