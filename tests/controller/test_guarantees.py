"""Bounds and the stability rule hold for every measurement, and at any iteration cap."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

import srhc
from srhc import Status
from support.controllers import HIGH, LOW, PUSH, RADIUS, THOROUGH, every_variant, tight

A = np.array([[0.5, 0, 0], [0, 0, -1], [0, 1, 0]])
B = np.array([[1.0], [0], [1]])
TURN = A[1:, 1:]
REACH = np.hstack([TURN @ B[1:], B[1:]])
CENTRE, HALF = (HIGH + LOW) / 2, (HIGH - LOW) / 2
JUNK = [np.nan, np.inf, -np.inf, 1e308, -1e308]


def rule_radius():
    """J from its definition. A plane rotation has only one norm, up to scale."""
    prior = solve_discrete_are(A.T, np.eye(3), 10 * np.eye(3), 10 * np.eye(3))
    corrections = prior @ np.linalg.solve(prior + 10 * np.eye(3), prior)
    X = solve_discrete_are(A, B, np.eye(3), 10)
    usual = solve_discrete_lyapunov(A - B @ (B.T @ X @ A) / (10 + B.T @ X @ B), corrections)
    return RADIUS * max(4 * np.sqrt(np.trace(usual[1:, 1:])), HALF * np.linalg.norm(REACH, 2))


def closed_loops(design, steps, loops=100):
    """Run many loops side by side, with kicks and junk. Returns what each did at each plan."""
    rng, controller = np.random.default_rng(0), srhc.build(design)
    natives = [type(controller)(*controller._files)._native for _ in range(loops)]
    x = 10 ** rng.uniform(0, 5, (loops, 1)) * rng.normal(size=(loops, 3))
    x[loops // 4 :] = 0
    inputs, plans, estimates, statuses = [], [], [], []
    for step in range(steps // loops):
        y = x + np.sqrt(10) * rng.normal(size=x.shape)
        y = np.where(rng.random(y.shape) < 0.02, rng.choice(JUNK, y.shape), y)
        inputs.append(np.array([n.step(row) for n, row in zip(natives, y, strict=True)]))
        if step % 2 == 0:
            plans.append(np.array([native.plan() for native in natives]))
            estimates.append(np.array([native.estimate() for native in natives]))
            statuses.append(np.array([native.status for native in natives]))
        noise = np.sqrt(10) + 100 * (rng.random((loops, 1)) < 0.005)
        x = x @ A.T + inputs[-1] @ B.T + noise * rng.normal(size=x.shape)
    first_inputs = np.concatenate(inputs[::2])[:, 0]
    return np.array(inputs), first_inputs, *map(np.concatenate, (plans, estimates, statuses))


def check_guarantees(design, steps):
    inputs, first_inputs, plans, estimates, statuses = closed_loops(design, steps)
    rounding = 1e-5 if design.spec.solver.precision == "single" else 1e-13
    assert inputs.size == steps
    assert inputs.min() >= LOW
    assert inputs.max() <= HIGH
    assert inputs.min() < LOW + 0.01 < HIGH - 0.01 < inputs.max()
    assert np.isfinite(estimates).all()

    # The plans are the ones applied, and keep the bounds for every residual without the clamp.
    means = CENTRE + HALF * plans[:, :, 0]
    np.testing.assert_allclose(first_inputs, means[:, 0], rtol=0, atol=rounding * HALF)
    assert np.abs(plans).sum(axis=2).max() <= 1 + rounding

    z = estimates[:, 1:] @ (TURN @ TURN).T
    distance = np.linalg.norm(z, axis=1)
    far = distance > 1.001 * rule_radius()
    a = z[far] / distance[far, None] @ REACH
    most = np.minimum(a * LOW, a * HIGH).sum(axis=1)
    excess = ((a * means[far]).sum(axis=1) - PUSH * most) / HALF
    assert 0.2 < far.mean() < 0.9
    assert excess.max() <= rounding
    assert (excess > -0.01).mean() > 0.01, "the rule never binds, so this test shows nothing"
    assert not (statuses & Status.DRIFT_UNMET).any()
    return statuses


@every_variant
def test_bounds_and_drift_hold_with_a_single_iteration(backend, precision):
    steps = 1_000_000 if THOROUGH or (backend, precision) == ("structured", "single") else 40_000
    statuses = check_guarantees(tight(backend, precision, max_iterations=1), steps)
    assert (statuses & Status.SOLVER_INEXACT).any()


@every_variant
def test_bounds_and_drift_hold_with_the_default_solver(backend, precision):
    check_guarantees(tight(backend, precision), 10_000)


@every_variant
def test_a_junk_channel_is_skipped_and_leaves_the_estimate_intact(backend, precision):
    design = tight(backend, precision)
    controller, gain = srhc.build(design), design.kalman_gain
    for junk in [*JUNK, 1e30, 1e9]:
        controller.reset(estimate=[1, 2, 3])
        u = controller.step([4, junk, 6])
        assert controller.status & Status.MEASUREMENT_SKIPPED
        # On this plant the gain is diagonal, so the other channels are used as they always are.
        estimate = [1, 2, 3] + gain @ [3, 0, 3]
        np.testing.assert_allclose(controller.estimate, estimate, rtol=1e-5)

        controller.step([7, 8, 9])
        assert not controller.status & Status.MEASUREMENT_SKIPPED
        prior = A @ estimate + B @ u
        np.testing.assert_allclose(controller.estimate, prior + gain @ ([7, 8, 9] - prior), 1e-5)


@every_variant
@pytest.mark.parametrize("size", [1e12, 1e30, 1e308])
def test_an_absurd_estimate_gives_bounded_inputs_and_is_forgotten(backend, precision, size):
    controller = srhc.build(tight(backend, precision, max_iterations=1))
    controller.reset(estimate=np.full(3, min(size, 3e38) if precision == "single" else size))
    for _ in range(150):
        assert LOW <= controller.step(np.zeros(3))[0] <= HIGH
        controller.set_applied_input(0)
    assert np.abs(controller.estimate).max() < 1e-6
    assert controller.status == 0
