"""The optimisation solved at each plan, as a parametrised (DPP) CVXPY problem.

Its variable `plan` stacks η and then each block column of Θ, row by row and without the rows
that causality forbids. Inputs are scaled to ±1: u = centre + half_range · (η + Θφ).

Parameters
----------
estimate : x̂ less the resting state.
rest : the resting input, scaled.
drift_normal, drift_limit : the half-space aᵀη ≤ b that x̂⁽²⁾ gives; 0 and a large b turn it off.
cone_* : the curvature that the cone rule adds to that half-space.
last_input : the input applied before the plan, scaled.
soft_*, cost_weight : the expected-value constraints, and their least relaxation.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from srhc_design.arrays import Array
from srhc_design.blueprint import Blueprint
from srhc_design.drift import Drift
from srhc_design.expectation import Expectation


def build_problem(blueprint: Blueprint, estimate_unit: Array | float = 1.0) -> cp.Problem:
    """Build the problem. The parameter `estimate` counts each state in `estimate_unit`s."""
    plan = _Plan(blueprint)
    cost, unit = blueprint.cost, blueprint.cost_unit
    n, m = blueprint.model.B.shape
    estimate, rest = cp.Parameter(n, name="estimate"), cp.Parameter(m, name="rest")
    gradient = (cost.F * estimate_unit / unit) @ estimate + (rest_gradient(cost, m) / unit) @ rest
    hessian = sparse.block_diag(plan.hessian_blocks(cost), format="csc") / unit
    fixed = cp.quad_form(plan.vector, hessian, assume_PSD=True) / 2
    if plan.free:
        fixed += (plan.flatten(cost.G) / unit) @ plan.theta

    constraints = plan.within_bounds()
    if blueprint.spec.inputs.rate is not None:
        constraints += plan.within_rate(blueprint.spec.inputs.rate / blueprint.model.half_range)
    if blueprint.drift is not None:
        constraints += _drift(plan, blueprint.drift)
    if blueprint.soft:
        relaxation = cp.Variable(name="relaxation")
        fixed = cp.Parameter(name="cost_weight", nonneg=True) * fixed + relaxation
        constraints += [relaxation >= 0, *_soft(plan, blueprint, relaxation)]
    return cp.Problem(cp.Minimize(fixed + gradient @ plan.eta), constraints)


def rest_gradient(value: Expectation, inputs: int) -> Array:
    """How the resting input enters the linear term in η."""
    gradient: Array = -value.M.reshape(len(value.M), -1, inputs).sum(axis=1)
    return gradient


class _Plan:
    """The variable, and the constraints that must hold for every value of the features."""

    def __init__(self, blueprint: Blueprint) -> None:
        horizon = blueprint.horizon
        self.features, self.blocks = horizon.features, horizon.fed_back
        self.inputs, self.rows = blueprint.model.B.shape[1], len(blueprint.cost.M)
        row, column = np.nonzero(horizon.causal)
        order = np.argsort(column // self.features.count, kind="stable")
        self.row, self.column, self.free = row[order], column[order], len(order)
        self.feature = self.column % self.features.count
        self.vector = cp.Variable(self.rows + self.free, name="plan")
        self.eta = self.vector[: self.rows]
        self.theta = self.vector[self.rows :] if self.free else None
        # A first-order solver converges fastest when each row weighs as much as the curvature
        # of the cost across it.
        self.row_weight = np.sqrt(np.diag(blueprint.cost.M) / blueprint.cost_unit)

    def flatten(self, gains: Array) -> Array:
        return gains[self.row, self.column]

    def hessian_blocks(self, value: Expectation) -> list[Array]:
        starts = [(j + 1) * self.inputs for j in range(self.blocks)]
        return [value.M, *(np.kron(value.M[s:, s:], self.features.covariance) for s in starts)]

    def within_bounds(self) -> list[Any]:
        return self._for_every_feature(self.eta, self.theta, np.ones(self.rows))

    def within_rate(self, rate: Array) -> list[Any]:
        m = self.inputs
        last = sparse.eye(self.rows, m) @ cp.Parameter(m, name="last_input")
        steps = (sparse.eye(self.rows) - sparse.eye(self.rows, k=-m)) @ self.eta - last
        changes = None
        if self.free:
            later = np.flatnonzero(self.row >= (self.column // self.features.count + 2) * m)
            earlier = sparse.csr_matrix(
                (np.ones(len(later)), (later, later - m * self.features.count)),
                shape=(self.free, self.free),
            )
            changes = (sparse.eye(self.free) - earlier) @ self.theta
        return self._for_every_feature(steps, changes, np.tile(rate, self.rows // m))

    def _for_every_feature(self, mean: Any, gains: Any, limit: Array) -> list[Any]:
        """|mean + gains·φ| ≤ limit, row by row, for each φ in middle ± 1."""
        constraints, spread, weight = [], 0, self.row_weight
        if self.free:
            size = cp.Variable(self.free)
            by_row = sparse.csr_matrix(
                (np.ones(self.free), (self.row, np.arange(self.free))), (self.rows, self.free)
            )
            each = weight[self.row] * np.sqrt(np.diag(self.features.covariance))[self.feature]
            constraints = [cp.multiply(each, sign * gains - size) <= 0 for sign in (1, -1)]
            spread = by_row @ size
            if self.features.lopsided:
                mean = mean + by_row @ cp.multiply(self.features.middle[self.feature], gains)
        return constraints + [
            cp.multiply(weight, sign * mean + spread - limit) <= 0 for sign in (1, -1)
        ]


def _drift(plan: _Plan, drift: Drift) -> list[Any]:
    marginal, applied = drift.reach.shape
    eta = plan.eta[:applied]
    room = cp.Parameter(name="drift_limit") - cp.Parameter(applied, name="drift_normal") @ eta
    if drift.rule == "half-space":
        return [room >= 0]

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


def _soft(plan: _Plan, blueprint: Blueprint, relaxation: cp.Variable) -> list[Any]:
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
