"""The soft constraints, on expected values over the horizon."""

from typing import Annotated

import numpy as np
from pydantic import field_validator

from srhc_design.arrays import Array
from srhc_design.spec import limits, shapes
from srhc_design.spec.definiteness import symmetric_positive
from srhc_design.spec.entries import check_shape, shape_text
from srhc_design.spec.rules import Table, array, count, default, number
from srhc_design.spec.sizes import Dimension, Sizes


def _lengths(sizes: Sizes, per: Dimension) -> tuple[int, int] | None:
    """The length for one step and for the horizon, which has x_0 … x_N and u_0 … u_{N−1}."""
    size = sizes.of[per]
    if size is None or sizes.prediction is None:
        return None
    return size, size * (sizes.prediction + (per == "state"))


def _weight(S: Array, sizes: Sizes, per: Dimension) -> Array:
    lengths = _lengths(sizes, per)
    if lengths is None:
        return S
    step, horizon = lengths
    size = len(S) if S.ndim else step
    if size not in lengths or S.shape not in ((), (size,), (size, size)):
        raise ValueError(
            f"must be {step}×{step} for one step or {horizon}×{horizon} for the whole horizon, "
            f"got {shape_text(S)}"
        )
    check_shape((size, size))
    return symmetric_positive(shapes.square(S, size, per), definite=False)


def _linear_term(L: Array, sizes: Sizes) -> Array:
    lengths = _lengths(sizes, "state")
    if lengths is None:
        return L
    step, horizon = lengths
    if L.ndim and L.size not in lengths:
        raise ValueError(
            f"must be a list of {step} for one step or of {horizon} for the whole horizon, "
            f"got {shape_text(L)}"
        )
    L = shapes.vector(L, L.size if L.ndim else step, "state")
    return np.tile(L, horizon // L.size)


class SoftState(Table):
    """E[xᵀSx + Lᵀx] ≤ bound, over the states x_0 … x_N.

    Attributes
    ----------
    S
        (n, n) for every step, or ((N+1)n, (N+1)n) for the whole horizon.
    L
        Always ((N+1)n,).
    """

    S: Annotated[Array, array(lambda S, sizes: _weight(S, sizes, "state"))] = default(0)
    L: Annotated[Array, array(_linear_term)] = default(0)
    bound: Annotated[float, number()]


class SoftInput(Table):
    """E[uᵀSu] ≤ bound, over the inputs u_0 … u_{N−1}. `S` is (m, m) or (Nm, Nm)."""

    S: Annotated[Array, array(lambda S, sizes: _weight(S, sizes, "input"))] = default(1)
    bound: Annotated[float, number(at_least=0)]


class Soft(Table):
    """The soft constraints, and the search that relaxes them when they cannot be met."""

    state: SoftState | None = None
    input: SoftInput | None = None
    tolerance: Annotated[float | None, number(above=0)] = None
    max_iterations: Annotated[int, count(1, limits.MAX_INT32)] = 10

    @field_validator("state")
    @classmethod
    def _something_to_bound(cls, state: SoftState | None) -> SoftState | None:
        if state is not None and not state.model_fields_set & {"S", "L"}:
            raise ValueError("needs soft.state.S, soft.state.L or both")
        return state
