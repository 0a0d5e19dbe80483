"""The plant table."""

from typing import Annotated, Any

from pydantic import ValidationInfo, field_validator

from srhc_design.arrays import Array
from srhc_design.spec import shapes
from srhc_design.spec.hold import zero_order_hold
from srhc_design.spec.rules import Table, array, default, number, switch
from srhc_design.spec.sizes import Sizes, count_states, input_matrix, output_matrix


def _dynamics(A: Array, sizes: Sizes) -> Array:
    return shapes.square(A, count_states(A) if A.ndim else sizes.of["state"], "state")


def _input_matrix(B: Array, sizes: Sizes) -> Array:
    n = sizes.of["state"]
    return B if n is None else input_matrix(B, n)


def _output_matrix(C: Array, sizes: Sizes) -> Array:
    n = sizes.of["state"]
    return C if n is None else output_matrix(C, n)


def _no_feedthrough(D: Array, _: Sizes) -> Array:
    if D.any():
        raise ValueError(
            "direct feedthrough is not supported, so D must be zero; leave it out of the model, "
            "and subtract D·u, with the input then acting, from each measurement"
        )
    return D


class Plant(Table):
    """The model x⁺ = Ax + Bu, y = Cx; or dx/dt = Ax + Bu if `continuous`.

    Attributes
    ----------
    A, B, C
        As given: (n, n), (n, m) and (p, n).
    D
        None, or the zeros that were given.
    tracked
        (q, n): the rows H such that Hx follows the set-point.
    dt
        The sampling period, in seconds.
    """

    A: Annotated[Array, array(_dynamics)]
    B: Annotated[Array, array(_input_matrix)]
    C: Annotated[Array, array(_output_matrix)] = default(1)
    D: Annotated[Array | None, array(_no_feedthrough)] = None
    tracked: Annotated[Array, array(_output_matrix)] = default()
    continuous: Annotated[bool, switch()] = False
    dt: Annotated[float, number(above=0)] = default()

    @field_validator("tracked")
    @classmethod
    def _track_the_outputs(cls, tracked: Array | None, info: ValidationInfo) -> Any:
        return info.data.get("C") if tracked is None else tracked

    @field_validator("dt")
    @classmethod
    def _need_a_period(cls, dt: float | None, info: ValidationInfo) -> float:
        if dt is None and info.data.get("continuous"):
            raise ValueError("is required for a continuous plant: the sampling period in seconds")
        return dt or 1.0

    def discrete(self) -> tuple[Array, Array]:
        """Return A and B of the sampled plant: by zero-order hold, or else as given.

        Raises
        ------
        SpecError
            If the zero-order hold overflows.
        """
        if self.continuous:
            return zero_order_hold(self.A, self.B, self.dt, "plant.A")
        return self.A, self.B
