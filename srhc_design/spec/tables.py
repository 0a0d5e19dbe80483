"""The tables that describe the control problem and how to solve it."""

from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import ValidationInfo, field_validator

from srhc_design.arrays import Array
from srhc_design.spec import limits
from srhc_design.spec.entries import read_only, shape_text
from srhc_design.spec.rules import (
    ArrayRule,
    Table,
    choice,
    count,
    default,
    finite_array,
    number,
    quadratic_form,
    rule,
    sizes_of,
    stage_weights,
    switch,
    vector,
)
from srhc_design.spec.scalars import one_of
from srhc_design.spec.sizes import Sizes

Feedback: TypeAlias = Literal["full", "applied"]
Gain: TypeAlias = Literal["steady", "time-varying"]
StabilityRule: TypeAlias = Literal["half-space", "cone", "none"]
Backend: TypeAlias = Literal["osqp", "qocogen", "structured"]
Precision: TypeAlias = Literal["double", "single"]


class Noise(Table):
    """Covariances per sample: `process` (n, n), `measurement` (p, p), `initial` (n, n) or None."""

    process: Annotated[Array, quadratic_form("state")]
    measurement: Annotated[Array, quadratic_form("output", definite=True)]
    initial: Annotated[Array | None, quadratic_form("state")] = None


class Inputs(Table):
    """Hard limits, each (m,): the bounds, and the largest change per step or None."""

    max: Annotated[Array, vector("input")]
    min: Annotated[Array, vector("input")] = default()
    rate: Annotated[Array | None, vector("input", positive=True)] = None

    @field_validator("min")
    @classmethod
    def _below_max(cls, given: Array | None, info: ValidationInfo) -> Array | None:
        upper = info.data.get("max")
        if upper is None:
            return given
        lower = read_only(-upper) if given is None else given
        if lower.shape == upper.shape:
            for i in np.flatnonzero(lower >= upper):
                raise ValueError(
                    f"must be below inputs.max, but input {i + 1} has min {lower[i] + 0:g} and max "
                    f"{upper[i]:g}" + (" (min defaults to -max)" if given is None else "")
                )
        return lower


class Cost(Table):
    """Weights: `Q` (N, n, n), `R` (N, m, m), and `terminal` (n, n) or None for Riccati's."""

    Q: Annotated[Array, stage_weights("state")]
    R: Annotated[Array, stage_weights("input", definite=True)]
    terminal: Annotated[Array | None, quadratic_form("state")] = None


class Horizon(Table):
    """The steps that a plan looks ahead, N, and the steps between plans, Nc."""

    prediction: Annotated[int, count(1, limits.MAX_HORIZON)]
    control: Annotated[int, count(1, limits.MAX_HORIZON)]

    @field_validator("control")
    @classmethod
    def _within_prediction(cls, control: int, info: ValidationInfo) -> int:
        prediction = info.data.get("prediction", control)
        if control > prediction:
            raise ValueError(f"must be at most horizon.prediction = {prediction}, got {control}")
        return control


def _saturation(value: object, _: Sizes) -> str | Array:
    if isinstance(value, str):
        return one_of(value, ("clip", "tanh"))
    knots = finite_array(value)
    if knots.ndim != 2 or knots.shape[1] != 2 or len(knots) < 2:
        raise ValueError(
            f'must be "clip", "tanh", or two or more points [r, φ]; got {shape_text(knots)}'
        )
    if len(knots) > limits.MAX_KNOTS:
        raise ValueError(f"has {len(knots):,} points; the limit is {limits.MAX_KNOTS}")
    r, phi = knots.T
    for i in np.flatnonzero(np.diff(r) <= 0):
        raise ValueError(f"r must increase, but point {i + 2} has {r[i + 1]:g} after {r[i]:g}")
    if phi.min() == phi.max():
        raise ValueError("φ is constant, so the policy would have no feedback")
    return knots


class Policy(Table):
    """How residuals are saturated and fed back.

    Attributes
    ----------
    saturation
        A name, or (k, 2) points [r, φ] with r increasing.
    width, level
        (p,), in standard deviations or in output units. Exactly one is not None.
    """

    saturation: Annotated[Literal["clip", "tanh"] | Array, rule(_saturation, ArrayRule)] = "clip"
    level: Annotated[Array | None, vector("output", positive=True)] = None
    width: Annotated[Array | None, vector("output", positive=True)] = None
    feedback: Annotated[Feedback, choice(Feedback)] = "full"
    quadratic: Annotated[bool, switch()] = False

    @field_validator("width")
    @classmethod
    def _width_or_level(cls, width: Array | None, info: ValidationInfo) -> Array | None:
        if info.data.get("level") is None:
            return read_only(np.ones(sizes_of(info).of["output"] or 1)) if width is None else width
        if width is not None:
            raise ValueError("give policy.width or policy.level, not both")
        return None


class Estimator(Table):
    """The Kalman filter's options. `offset_drift` is (m,), as a share of each half-range."""

    gain: Annotated[Gain, choice(Gain)] = "steady"
    offset: Annotated[bool, switch()] = False
    offset_drift: Annotated[Array, vector("input", positive=True)] = default(0.01)
    gate: Annotated[float, number(above=0)] = 1e6


class Stability(Table):
    """The drift constraint. An `epsilon` or `zeta` of None is left to the design."""

    rule: Annotated[StabilityRule, choice(StabilityRule)] = "half-space"
    push: Annotated[float, number(above=0, at_most=1)] = 0.05
    radius: Annotated[float, number(at_least=0)] = 1.0
    epsilon: Annotated[float | None, number(above=0)] = None
    zeta: Annotated[float | None, number(above=0)] = None
    tolerance: Annotated[float, number(above=0, at_most=0.01)] = 1e-6


class Solver(Table):
    """The solver's options. A `backend` or `max_iterations` of None is left to the design."""

    backend: Annotated[Backend | None, choice(Backend)] = None
    precision: Annotated[Precision, choice(Precision)] = "double"
    max_iterations: Annotated[int | None, count(1, limits.MAX_INT32)] = None
    tolerance: Annotated[float, number(above=0, below=1)] = 0.005
