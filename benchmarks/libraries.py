"""DAQP, PIQP and Clarabel at default settings. Each is timed by its own clock, so that Python's
share is not held against it."""

import warnings
from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from benchmarks.problems import Indices, Problems
from benchmarks.replay import Replay, Solver
from srhc_design.arrays import Array

_NO_BOUND = 1e30
_Row = tuple[float, Array, int, bool]  # seconds, the solution, iterations, success


class _Parts:
    """The plain problem's matrices: ½zᵀPz + qᵀz in z = (η, θ), with by_row · |z| ≤ 1."""

    def __init__(self, problems: Problems) -> None:
        plain, cost, unit = problems.plain, problems.blueprint.cost, problems.blueprint.cost_unit
        self.rows, self.free = len(cost.M), len(plain.row)
        blocks = [cost.M, plain.gain_hessian(cost)] if self.free else [cost.M]
        self.P = sparse.block_diag(blocks, "csc") / unit
        self.by_row = sparse.eye(self.rows, format="csc")[:, [*range(self.rows), *plain.row]]
        self._fixed_q = cost.G[plain.row, plain.column] / unit
        self._parameters = problems.parameters

    def sequence(self, chosen: Indices) -> Iterator[tuple[Array, Array, Array, bool]]:
        """For each problem: q, the half-space as none or one row with its limit, and whether that
        differs from the last problem's."""
        before = None
        for k in chosen:
            given = self._parameters[k]
            q = np.concatenate([given["gradient"], self._fixed_q])
            normal = given["normal"][None] if "normal" in given else np.empty((0, 0))
            changed = before is None or not np.array_equal(normal, before)
            yield q, normal, np.ravel(given.get("limit", [])), changed
            before = normal


def _replay(problems: Problems, chosen: Indices, rows: list[_Row]) -> Replay:
    seconds, solutions, iterations, claimed = map(np.array, zip(*rows, strict=True))
    return Replay(chosen, seconds, solutions[:, : problems.optimal.shape[1]], iterations, claimed)


def daqp(problems: Problems) -> Solver:
    """One workspace, warm-started from the last active set. Its updates are not timed.

    It gets the form that suits it: z = p − n with p, n ≥ 0 as simple bounds. A small cost on pᵀn,
    which is zero at the optimum, makes the Hessian definite and so spares it proximal iterations.
    """
    from daqp import Model

    parts = _Parts(problems)
    P, size = parts.P.toarray(), parts.P.shape[0]
    coupling = np.linalg.eigvalsh(P)[0] * np.eye(size) - P
    H, balls = np.block([[P, coupling], [coupling, P]]), np.tile(parts.by_row.toarray(), 2)

    def solve(chosen: Indices) -> Replay:
        model, rows = Model(), list[_Row]()
        for q, normal, limit, changed in parts.sequence(chosen):
            normal = np.pad(normal, ((0, 0), (0, size - normal.shape[1])))
            f, A = np.concatenate([q, -q]), np.vstack([balls, np.hstack([normal, -normal])])
            upper = np.concatenate([np.full(2 * size, _NO_BOUND), np.ones(parts.rows), limit])
            if not rows:
                model.setup(H, f, A, upper, np.repeat([0, -_NO_BOUND], [2 * size, len(A)]))
            else:
                model.update(f=f, **({"A": A, "bupper": upper} if changed else {}))
            x, _, outcome, info = model.solve()
            rows.append((info["solve_time"], x[:size] - x[size:], info["iterations"], outcome > 0))
        return _replay(problems, chosen, rows)

    return solve


def piqp(problems: Problems) -> Solver:
    """Its sparse solver, set up once, on (z, s) with |z| ≤ s. Its updates are not timed, and as an
    interior-point method it has no warm start."""
    from piqp import PIQP_SOLVED, SparseSolver

    parts = _Parts(problems)
    size = parts.P.shape[0]
    P, each = sparse.block_diag([parts.P, sparse.csc_matrix((size, size))], "csc"), sparse.eye(size)
    blocks: list[list[Any]] = [[each, -each], [-each, -each], [None, parts.by_row]]
    bounds = sparse.bmat(blocks)

    def solve(chosen: Indices) -> Replay:
        solver, rows = SparseSolver(), list[_Row]()
        solver.settings.compute_timings = True
        for q, normal, limit, changed in parts.sequence(chosen):
            # By its indices, so that a zero stays in the sparsity pattern.
            entries: Any = (normal.ravel(), tuple(np.indices(normal.shape).reshape(2, -1)))
            G = sparse.vstack([bounds, sparse.coo_matrix(entries, (len(limit), 2 * size))], "csc")
            c = np.concatenate([q, np.zeros(size)])
            h = np.concatenate([np.zeros(2 * size), np.ones(parts.rows), limit])
            if not rows:
                solver.setup(P, c, G=G, h_u=h)
            else:
                solver.update(c=c, **({"G": G, "h_u": h} if changed else {}))
            success, result = solver.solve() == PIQP_SOLVED, solver.result
            rows.append((result.info.solve_time, result.x.copy(), result.info.iter, success))
        return _replay(problems, chosen, rows)

    return solve


def clarabel(problems: Problems) -> Solver:
    """The plain problem through CVXPY, whose own time is left out."""
    plain = problems.plain

    def solve(chosen: Indices) -> Replay:
        rows = []
        for k in chosen:
            plain.pose(problems.situations[k])
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                plain.problem.solve(cp.CLARABEL, warm_start=False)
            stats, claimed = plain.problem.solver_stats, plain.problem.status == cp.OPTIMAL
            eta = np.full(plain.eta.size, np.nan) if plain.eta.value is None else plain.eta.value
            rows.append((stats.solve_time, np.array(eta), stats.num_iters, claimed))
        return _replay(problems, chosen, rows)

    return solve
