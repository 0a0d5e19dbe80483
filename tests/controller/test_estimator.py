"""The filter, with lost measurements, faulty ones, and inputs that were not the controller's."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import srhc
from srhc import Status
from support.controllers import every_variant, tight

A = np.array([[1, 0.1, 0], [0, 0.9, 0.2], [0, -0.2, 0.7]])
B = np.array([[0], [0.1], [1.0]])
C = np.array([[1, 0, 0], [1, 0.5, 0], [0, 1, 1.0]])
PROCESS, INITIAL = 0.01 * np.eye(3), np.diag([4.0, 1, 0])
MEASUREMENT = 0.1 * np.array([[1, 0.9, 0.2], [0.9, 1, 0], [0.2, 0, 1]])


@cache
def design(gain):
    return srhc.design(
        srhc.Spec(
            plant={"A": A, "B": B, "C": C},
            noise={"process": PROCESS, "measurement": MEASUREMENT, "initial": INITIAL},
            inputs={"max": 1},
            cost={"Q": 1, "R": 1},
            horizon={"prediction": 2, "control": 1},
            estimator={"gain": gain, "gate": 20},
        )
    )


def corrected(mean, covariance, y):
    """The textbook update, with the rows of lost channels left out."""
    kept = np.isfinite(y)
    rows, noise = C[kept], MEASUREMENT[np.ix_(kept, kept)]
    gain = covariance @ rows.T @ np.linalg.inv(rows @ covariance @ rows.T + noise)
    return mean + gain @ (y[kept] - rows @ mean), covariance - gain @ rows @ covariance


@pytest.mark.parametrize("gain", ["steady", "time-varying"])
def test_lost_channels_and_overridden_inputs_give_the_textbook_filter(gain):
    controller, rng = srhc.build(design(gain)), np.random.default_rng(0)
    steady = solve_discrete_are(A.T, C.T, PROCESS, MEASUREMENT)
    mean, covariance, patterns = np.array([0.5, 0, -1]), INITIAL, set()
    controller.reset(mean)
    for step in range(200):
        y = np.where(rng.random(3) < 0.4, np.nan, C @ mean + rng.normal(size=3))
        u = controller.step(y)
        mean, covariance = corrected(mean, steady if gain == "steady" else covariance, y)
        np.testing.assert_allclose(controller.estimate, mean, rtol=1e-9, atol=1e-11)
        assert bool(controller.status & Status.MEASUREMENT_SKIPPED) == np.isnan(y).any()
        if step % 3 == 0:
            u = rng.uniform(-3, 3, 1)  # an operator is not held to the controller's bounds
            controller.set_applied_input(u)
        mean, covariance = A @ mean + B @ u, A @ covariance @ A.T + PROCESS
        patterns.add(tuple(np.isnan(y)))
    assert len(patterns) == 8


@pytest.mark.parametrize("gain", ["steady", "time-varying"])
def test_a_spike_beyond_the_gate_counts_as_a_lost_sample(gain):
    spiked, lost = srhc.build(design(gain)), srhc.build(design(gain))
    for step in range(40):
        fault = step % 6 != 5  # five in a row, which is as many as the gate doubts
        u = spiked.step([0.1, 1000 if fault else 0, 0.2])
        assert u == lost.step([0.1, np.nan if fault else 0, 0.2])
        assert spiked.status == lost.status


@pytest.mark.parametrize("gain", ["steady", "time-varying"])
def test_the_gate_does_not_lock_out_a_plant_that_really_is_far_away(gain):
    controller, x, skipped = srhc.build(design(gain)), np.array([1e5, 0, 0]), []
    for _ in range(300):
        u = controller.step(C @ x)
        skipped.append(bool(controller.status & Status.MEASUREMENT_SKIPPED))
        error, x = controller.estimate - x, A @ x + B @ u
    assert all(skipped[:5])
    assert not any(skipped[100:])
    assert np.abs(error).max() < 1e-3


@every_variant
def test_the_estimate_is_right_at_take_over_only_if_the_input_was_reported(backend, precision):
    told, untold = (srhc.build(tight(backend, precision)) for _ in range(2))
    (A, B), x = tight(backend, precision).spec.plant.discrete(), np.zeros(3)
    for step in range(20):
        for controller in (told, untold):
            controller.step(x)
        errors = [np.abs(controller.estimate - x).max() for controller in (told, untold)]
        manual = np.array([4 * np.cos(step)])
        told.set_applied_input(manual)
        x = A @ x + B @ manual
    assert errors[0] < 1e-5
    assert errors[1] > 0.5
