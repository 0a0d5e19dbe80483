"""The discrete Riccati equation, checked, for the filter and the regulator alike."""

import warnings

import numpy as np
from scipy.linalg import solve_discrete_are

from srhc_design.arrays import Array
from srhc_design.model import spectral_radius

_RESIDUAL = 1e-9
_STABILITY_MARGIN = 1e-10


def solve_positive(matrix: Array, right: Array) -> Array:
    """Solve a positive definite system whose rows may be in very different units."""
    size = np.sqrt(np.diag(matrix))[:, None]
    solution: Array = np.linalg.solve(matrix / size / size.T, right / size) / size
    return solution


def feedback_gain(A: Array, B: Array, R: Array, X: Array) -> Array:
    return solve_positive(R + B.T @ X @ B, B.T @ X @ A)


def stabilising_solution(A: Array, B: Array, Q: Array, R: Array) -> Array | None:
    """Solve X = AᵀXA − AᵀXB(R + BᵀXB)⁻¹BᵀXA + Q, or give None if no solution stabilises."""
    size = np.sqrt(np.diag(R))
    B, R = B / size, R / np.outer(size, size)
    best, least = None, 1e-5
    # Each method copes with problems on which the other loses its digits.
    for method in (solve_discrete_are, _doubling):
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                X = np.asarray(method(A, B, Q, R), dtype=float)
                X = (X + X.T) / 2
                residual = _residual(A, B, Q, R, X)
            except (np.linalg.LinAlgError, ValueError):
                continue
        if residual < least:
            best, least = X, residual
        if least < _RESIDUAL:
            break
    return best


def _residual(A: Array, B: Array, Q: Array, R: Array, X: Array) -> float:
    gain = feedback_gain(A, B, R, X)
    closed = A - B @ gain
    if not spectral_radius(closed) < 1 - _STABILITY_MARGIN:
        return np.inf
    error = closed.T @ X @ closed + gain.T @ R @ gain + Q - X
    return float(np.abs(error).max() / max(np.abs(X).max(), np.finfo(float).tiny))


def _doubling(A: Array, B: Array, Q: Array, R: Array) -> Array:
    """Value iteration that doubles its horizon at each pass."""
    G, X, identity = B @ np.linalg.solve(R, B.T), Q, np.eye(len(A))
    for _ in range(60):
        step, reach = np.hsplit(np.linalg.solve(identity + G @ X, np.hstack([A, G])), 2)
        growth = A.T @ X @ step
        X, G, A = X + growth, G + A @ reach @ A.T, A @ step
        if np.abs(growth).max() <= 1e-16 * np.abs(X).max():
            break
    return X
