"""The time-varying Kalman filter, against the textbook recursion in exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

import srhc
from support.sampling import gaussian, steady_filter

both_precisions = pytest.mark.parametrize(
    ("precision", "accuracy"), [("double", 1e-11), ("single", 1e-4)]
)
exact = np.vectorize(Fraction, otypes=[object])


def spec_with(precision):
    """Fewer sensors than states, correlated noises, and a prior both singular and diffuse."""
    return srhc.Spec(
        plant={
            "A": [[0.5, 0.25, 0], [0, 0, -1], [0, 1, 0]],
            "B": [[1], [0], [1]],
            "C": [[1, 0, 0], [0.5, 0, 1]],
        },
        noise={"process": [0, 1, 2], "measurement": [[1, 0.5], [0.5, 2]], "initial": [0, 4, 1e14]},
        inputs={"max": 5},
        cost={"Q": 1, "R": 1},
        horizon={"prediction": 2, "control": 1},
        estimator={"gain": "time-varying"},
        solver={"backend": "structured", "precision": precision},
    )


def textbook(spec, readings, inputs):
    """Algorithm 1's filter, on the channels that are present. Yields each estimate."""
    A, B, C = (exact(matrix) for matrix in (spec.plant.A, spec.plant.B, spec.plant.C))
    x, P = exact(np.zeros(3)), exact(spec.noise.initial)
    for y, u in zip(readings, inputs, strict=True):
        if (used := np.isfinite(y)).any():
            S = (C @ P @ C.T + exact(spec.noise.measurement))[used][:, used]
            if len(S) == 2:
                (a, b), (_, d) = S
                inverse = np.array([[d, -b], [-b, a]]) / (a * d - b * b)
            gain = P @ C[used].T @ (inverse if len(S) == 2 else 1 / S)
            x, P = x + gain @ (exact(y[used]) - C[used] @ x), P - gain @ C[used] @ P
        yield x.astype(float)
        x, P = A @ x + B @ exact(u), A @ P @ A.T + exact(spec.noise.process)


@both_precisions
def test_it_matches_the_textbook_filter(precision, accuracy):
    spec, rng = spec_with(precision), np.random.default_rng(0)
    controller, readings = srhc.build(srhc.design(spec)), rng.normal(size=(30, 2)) * 5
    readings[[4, 9, 10], 0] = readings[[6, 10], 1] = np.nan
    inputs, found = zip(*[(controller.step(y), controller.estimate) for y in readings], strict=True)
    assert np.abs(np.array(found) - list(textbook(spec, readings, inputs))).max() < accuracy


@both_precisions
def test_it_starts_elsewhere_and_converges_to_the_steady_filter(precision, accuracy):
    spec = spec_with(precision)
    controller, (steady_gain, posterior, _) = srhc.build(srhc.design(spec)), steady_filter(spec)

    def gain_after(steps):
        columns = []
        for y in np.eye(2):
            controller.reset()
            for _ in range(steps):
                controller.step(np.zeros(2))
                controller.set_applied_input([0])
            controller.step(y)
            columns.append(controller.estimate)
        return np.transpose(columns)

    assert np.abs(gain_after(0) - steady_gain).max() > 0.1
    assert gain_after(100) == pytest.approx(steady_gain, abs=accuracy)
    assert gain_after(20_000) == pytest.approx(steady_gain, abs=accuracy)
    # K = P°CᵀΣv⁻¹ shows P° only through C. The errors themselves show the rest.
    rng, (A, B), x, errors = np.random.default_rng(0), spec.plant.discrete(), np.zeros(3), []
    noises = (
        gaussian(rng, noise, 20_000) for noise in (spec.noise.process, spec.noise.measurement)
    )
    for w, v in zip(*noises, strict=True):
        u = controller.step(spec.plant.C @ x + v)
        errors.append(x - controller.estimate)
        x = A @ x + B @ u + w
    assert np.cov(np.transpose(errors[50:])) == pytest.approx(posterior, abs=0.04 * posterior.max())
