"""Symmetry and definiteness, judged on the correlation matrix so that units do not matter."""

import numpy as np

from srhc_design.arrays import Array
from srhc_design.spec.entries import place

_EPSILON = float(np.finfo(np.float64).eps)
# Printing to four significant digits moves a correlation by up to this much.
_ROUNDING = 1e-3
_SINGULAR = 1e-12


def symmetric_positive(matrix: Array, *, definite: bool) -> Array:
    """Return `matrix` exactly symmetric and positive semidefinite, forgiving rounding.

    Parameters
    ----------
    matrix
        Square and finite. It comes back unchanged if nothing needs mending.
    definite
        Whether to refuse a singular matrix too.

    Raises
    ------
    ValueError
        If the matrix is further from that than rounding explains.
    """
    try:
        return _mended(matrix, definite)
    except ValueError:
        dust = _cancelled_rows(matrix)
        if definite or not dust.any():
            raise
    return _mended(np.where(dust[:, None] | dust, 0.0, matrix), definite)


def _cancelled_rows(matrix: Array) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    """Find rows that arithmetic such as T·Q·Tᵀ left at ±1e-17 in place of zero.

    They have no scale of their own. What tells them from a state in small units is that their
    coupling to the large states is at rounding level too, and yet is not exactly zero.
    """
    size = np.maximum(np.abs(matrix), np.abs(matrix.T))
    tiny = size.max(axis=1) <= 8 * _EPSILON * size.max()
    return np.asarray(tiny & size[:, ~tiny].any(axis=1))


def _mended(matrix: Array, definite: bool) -> Array:
    kind = "positive definite" if definite else "positive semidefinite"
    diagonal = np.diag(matrix)
    for i in np.flatnonzero(diagonal <= 0 if definite else diagonal < 0):
        raise ValueError(f"must be {kind}, but diagonal entry {i + 1} is {diagonal[i]:g}")
    if np.count_nonzero(matrix) == np.count_nonzero(diagonal):
        return matrix

    deviation = np.sqrt(diagonal)
    scale = np.outer(deviation, deviation)
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > 2 * _ROUNDING * scale)[:1]:
        raise ValueError(
            f"must be symmetric, but {place((i, j), 2)} is {matrix[i, j]:g} "
            f"and {place((j, i), 2)} is {matrix[j, i]:g}"
        )
    matrix = (matrix + matrix.T) / 2
    for i, j in np.argwhere(np.abs(matrix) > (1 + 2 * _ROUNDING) * scale)[:1]:
        raise ValueError(
            f"must be {kind}, but {place((i, j), 2)} is {matrix[i, j]:g}, and the diagonal "
            f"allows at most ±{scale[i, j]:g} there"
        )

    correlation = np.divide(matrix, scale, out=np.zeros_like(matrix), where=scale > 0)
    values, vectors = np.linalg.eigh(correlation)
    # Independent rounding errors move an eigenvalue by about the root of their number.
    if values[0] < -_ROUNDING * np.sqrt(len(matrix)):
        raise ValueError(
            f"must be {kind}, but scaled to a unit diagonal it has the eigenvalue {values[0]:.3g}"
        )
    if definite and values[0] <= _SINGULAR:
        raise ValueError(f"must be {kind}, but it is singular; add a little to its diagonal")
    if values[0] >= -8 * len(matrix) * _EPSILON * values[-1]:
        return matrix
    factor = deviation[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    nearest = factor @ factor.T
    return np.asarray((nearest + nearest.T) / 2)
