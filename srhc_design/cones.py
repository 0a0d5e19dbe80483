"""The constraints that make a plan's optimisation a cone program."""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from srhc_design.blueprint import Blueprint
from srhc_design.drift import Drift
from srhc_design.plan_variable import PlanVariable


def cone_rule(plan: PlanVariable, drift: Drift, room: Any) -> list[Any]:
    """The paper's drift constraint. `room` is the slack in its tangent half-space."""
    marginal, applied = drift.reach.shape
    eta = plan.eta[:applied]
    constraints, scatter = [], 0
    used = np.flatnonzero(plan.row < applied)
    if used.size:
        columns = int(plan.column[used].max()) + 1
        extreme = 1 + np.abs(plan.features.middle[plan.feature[used]])
        spill = np.zeros((marginal, columns, plan.free))
        spill[:, plan.column[used], used] = drift.reach[:, plan.row[used]] * extreme
        spilt = sparse.csr_matrix(spill.reshape(-1, plan.free)) @ plan.theta
        size, scatter = cp.Variable(marginal * columns), cp.Variable()
        row_sums = sparse.kron(sparse.eye(marginal), np.ones((1, columns))) @ size
        constraints = [spilt <= size, -spilt <= size, np.sqrt(marginal) * row_sums <= scatter]

    # ‖z + w‖ ≤ ‖z‖ − t has two huge sides when z is far out. Splitting w along and across z, it is
    # ‖w⊥‖²/2‖z‖ ≤ (−t − w∥)(1 + (w∥ − t)/2‖z‖), whose terms keep their size at any distance.
    across = cp.Parameter((marginal, applied), name="cone_across") @ eta
    across -= cp.Parameter(marginal, name="cone_across_rest")
    near = room - scatter
    far = cp.Parameter(name="cone_base") + cp.Parameter(applied, name="cone_along") @ eta
    if used.size:
        far -= cp.Parameter(name="cone_nearness") * scatter
    return [*constraints, cp.SOC(near + far, cp.hstack([2 * across, near - far]))]


def expected_values(plan: PlanVariable, blueprint: Blueprint, relaxation: cp.Variable) -> list[Any]:
    count = len(blueprint.soft)
    gradient = cp.Parameter(count * plan.rows, name="soft_gradient")
    budget, slope = cp.Parameter(count, name="soft_budget"), cp.Parameter(count, name="soft_slope")
    constraints = []
    for k, soft in enumerate(blueprint.soft):
        total, start = gradient[k * plan.rows : (k + 1) * plan.rows] @ plan.eta, 0
        if plan.free:
            total += (2 * plan.flatten(soft.value.G) / soft.size) @ plan.theta
        # One small cone per block column factorises far faster than one large cone.
        for block in plan.hessian_blocks(soft.value):
            values, vectors = np.linalg.eigh(block / soft.size)
            kept = values > 1e-13 * max(values[-1], 0)
            if kept.any():
                root = np.linalg.qr((vectors[:, kept] * np.sqrt(values[kept])).T, mode="r")
                square = cp.Variable()
                terms = sparse.csr_matrix(2 * root) @ plan.vector[start : start + len(block)]
                constraints.append(cp.SOC(square + 1, cp.hstack([terms, square - 1])))
                total += square
            start += len(block)
        constraints.append(total <= budget[k] + slope[k] * relaxation)
    return constraints
