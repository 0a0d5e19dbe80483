"""The dimensions of a spec, worked out first so that every key can be checked in one pass."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from srhc_design.arrays import Array
from srhc_design.spec import limits
from srhc_design.spec.entries import shape_text
from srhc_design.spec.scalars import whole_number

Dimension: TypeAlias = Literal["state", "input", "output", "tracked output"]


@dataclass(frozen=True)
class Sizes:
    """The size of each dimension, or None where the key that sets it is itself wrong.

    A check against an unknown size is skipped, so that one mistake gives one message.
    """

    of: Mapping[Dimension, int | None]
    prediction: int | None


def infer_sizes(tables: Mapping[str, Any]) -> Sizes:
    """Read the sizes off the plant and the horizon, without judging anything else."""
    plant, horizon = (
        table if isinstance(table := tables.get(name), Mapping) else {}
        for name in ("plant", "horizon")
    )
    A, B, C = plant.get("A"), plant.get("B"), plant.get("C", np.array(1.0))
    n = m = p = q = prediction = None
    if isinstance(A, np.ndarray):
        if A.ndim == 0 and isinstance(B, np.ndarray):
            A = np.broadcast_to(A, len(B) if B.ndim else 1)
        n = _or_none(count_states, A)
    if n is not None:
        m = _or_none(lambda B: input_matrix(B, n).shape[1], B)
        p = _or_none(lambda C: len(output_matrix(C, n)), C)
        q = _or_none(lambda H: len(output_matrix(H, n)), plant.get("tracked", C))
    try:
        prediction = whole_number(horizon.get("prediction"))
    except ValueError:
        prediction = 0
    return Sizes(
        {"state": n, "input": m, "output": p, "tracked output": q},
        prediction if 1 <= prediction <= limits.MAX_HORIZON else None,
    )


def _or_none(count: Any, value: object) -> int | None:
    try:
        return int(count(value)) if isinstance(value, np.ndarray) else None
    except ValueError:
        return None


def count_states(A: Array) -> int:
    """Count the states of a square matrix, or of a flat list that stands for its diagonal."""
    if A.ndim not in (1, 2) or A.shape[0] != A.shape[-1]:
        raise ValueError(f"must be square, got {shape_text(A)}")
    _check_limit(len(A), "states", limits.MAX_STATES)
    return len(A)


def input_matrix(B: Array, n: int) -> Array:
    """Resolve B to n×m. A flat list is the column of a single input."""
    matrix = _with_rows(B, n)
    if matrix is None:
        raise ValueError(f"must have {n} rows, one per state, got {_with_hint(B, n)}")
    _check_limit(matrix.shape[1], "inputs", limits.MAX_INPUTS)
    return matrix


def output_matrix(C: Array, n: int) -> Array:
    """Resolve C to p×n. A flat list is the row of a single output."""
    matrix = _with_rows(C.T, n)
    if matrix is None:
        raise ValueError(f"must have {n} columns, one per state, got {_with_hint(C, n)}")
    _check_limit(matrix.shape[1], "outputs", limits.MAX_OUTPUTS)
    return np.ascontiguousarray(matrix.T)


def _with_rows(value: Array, n: int) -> Array | None:
    if value.ndim == 0:
        return np.diag(np.full(n, value))
    if value.ndim == 1 and n in (1, value.size):
        return value.reshape(n, -1)
    return value if value.ndim == 2 and len(value) == n else None


def _with_hint(value: Array, n: int) -> str:
    return shape_text(value) + ("; is it transposed?" if n in value.shape[:2] else "")


def _check_limit(count: int, noun: str, limit: int) -> None:
    if count > limit:
        raise ValueError(f"has {count:,} {noun}; the limit is {limit:,}")
