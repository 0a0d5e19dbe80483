"""The unconstrained regulator: terminal cost, fallback gain, and the norm of the drift rule."""

from dataclasses import dataclass

import numpy as np

from srhc_design.arrays import Array
from srhc_design.model import Model, spectral_radius
from srhc_design.modes import hidden_mode
from srhc_design.riccati import feedback_gain, stabilising_solution
from srhc_runtime.errors import SpecError

_REGULARISATION = 1e-6


@dataclass(frozen=True)
class Regulator:
    cost_to_go: Array
    gain: Array  # u = −gain @ x
    unweighted: complex | None  # a unit-circle mode that Q ignores, so that Q was regularised


def linear_quadratic(model: Model, Q: Array, R: Array, tolerance: float) -> Regulator:
    A, B, sizes = model.scaled_A, model.scaled_B, np.outer(model.scale, model.scale)
    Q, R = Q * sizes, R * np.outer(model.half_range, model.half_range)
    unweighted = hidden_mode(A.T, Q, tolerance, only_on_circle=True)
    regularised = Q + _REGULARISATION * (np.abs(Q).max() or np.abs(R).max()) * np.eye(len(A))
    # Discounting gives a finite cost to a mode that the inputs cannot reach.
    discounted = A / (1.001 * max(1.0, spectral_radius(A)))
    attempts = [(A, regularised), (discounted, regularised)]
    if unweighted is None:
        attempts.insert(0, (A, Q))
    for dynamics, weight in attempts:
        if (X := stabilising_solution(dynamics, B, weight, R)) is not None:
            gain = model.half_range[:, None] * feedback_gain(dynamics, B, R, X) / model.scale
            return Regulator(X / sizes, gain, unweighted)
    raise SpecError(
        "cost.Q, cost.R: the control Riccati equation has no solution that double precision can "
        "find. Bring the two weights closer together."
    )
