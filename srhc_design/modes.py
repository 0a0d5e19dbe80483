"""Which modes of a plant decay, which sit on the unit circle, and coordinates for the latter."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eig, lapack, qr, schur
from scipy.sparse.csgraph import connected_components

from srhc_design.arrays import Array
from srhc_design.model import Model

Complex: TypeAlias = NDArray[np.complex128]
PlantClass: TypeAlias = Literal["stable", "marginal", "defective", "unstable"]

_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Cluster:
    """Equal eigenvalues on the unit circle. Of a conjugate pair, only the upper is kept."""

    value: complex
    right: Complex  # basis of the invariant subspace, in scaled states
    left: Complex  # rows with left @ right = I, blind to every other mode
    defective: bool

    @property
    def is_real(self) -> bool:
        return self.value.imag == 0


@dataclass(frozen=True)
class Modes:
    plant_class: PlantClass
    clusters: tuple[Cluster, ...]
    offender: complex | None  # the unstable or defective eigenvalue
    unreachable: complex | None  # a mode that neither decays nor feels the inputs
    rounding: float  # how far from the circle the modes taken to be on it lie

    @property
    def marginal_states(self) -> int:
        return sum(len(c.left) * (1 if c.is_real else 2) for c in self.clusters)


def analyse_modes(model: Model, tolerance: float) -> Modes:
    A = model.scaled_A
    triangle, basis = schur(A.astype(complex), output="complex")
    values = np.diag(triangle)
    clusters, outside = [], []
    for members in _group(triangle, tolerance):
        mean = _mean(values[members])
        moduli = np.abs(values[members])
        if abs(abs(mean) - 1) > tolerance and (np.abs(moduli - 1) > tolerance).all():
            outside += list(values[members][moduli > 1])
        elif mean.imag >= 0:
            clusters.append(_cluster(triangle, basis, members, tolerance))
    clusters.sort(key=lambda cluster: float(np.angle(cluster.value)))
    defective = [cluster.value for cluster in clusters if cluster.defective]
    plant_class: PlantClass = "marginal" if clusters else "stable"
    offender = None
    if outside:
        plant_class, offender = "unstable", complex(max(outside, key=abs))
    elif defective:
        plant_class, offender = "defective", defective[0]
    return Modes(
        plant_class,
        tuple(clusters),
        offender,
        unreachable=hidden_mode(A, model.scaled_B, tolerance),
        rounding=max((abs(abs(cluster.value) - 1) for cluster in clusters), default=0.0),
    )


def hidden_mode(
    A: Array, B: Array, tolerance: float, *, only_on_circle: bool = False
) -> complex | None:
    """An eigenvalue that does not decay and that B cannot move (the Hautus test), if any."""
    lengths = np.linalg.norm(B, axis=0)
    directions = B / np.where(lengths > 0, lengths, 1.0)
    triangle, _ = schur(A.astype(complex), output="complex")
    values = np.diag(triangle)
    for members in _group(triangle, tolerance):
        # A group's mean is accurate when rounding split it, and its members when it did not.
        for value in dict.fromkeys([_mean(values[members]), *values[members]]):
            excess = abs(value) - 1
            if value.imag < -tolerance or excess < -tolerance:
                continue
            if only_on_circle and excess > tolerance:
                continue
            pencil = np.hstack([A - value * np.eye(len(A)), directions])
            if np.linalg.svd(pencil, compute_uv=False)[-1] < _RANK_TOLERANCE:
                return complex(value)
    return None


def marginal_coordinates(modes: Modes, model: Model, weight: Array) -> Array:
    """Rows T, on the user's states, such that Tx moves by an orthogonal matrix.

    ‖Tx‖² is `weight` restricted to each complex eigenspace. Any cross term, even between an
    eigenvalue and its conjugate, would change as the modes turn.
    """
    scaled = weight * np.outer(model.scale, model.scale)
    blocks = []
    for cluster in modes.clusters:
        form = cluster.right.conj().T @ scaled @ cluster.right
        values, vectors = np.linalg.eigh(form)
        values = values.clip(min=1e-14 * values[-1])
        rows = (vectors * np.sqrt(values)).conj().T @ cluster.left
        parts = np.vstack([rows.real, rows.imag])
        if cluster.is_real:
            directions = np.linalg.svd(parts, full_matrices=False)[0][:, : len(rows)]
            blocks.append(directions.T @ parts)
        else:
            blocks.append(np.sqrt(2) * parts)
    return _nearest_to_states(np.vstack(blocks) / model.scale)


def reachability_index(turn: Array, push: Array) -> int | None:
    """The fewest steps in which `push` reaches every direction, under the orthogonal `turn`."""
    found = np.zeros((len(turn), 0))
    fresh = push / np.linalg.norm(push, 2)
    for steps in range(1, len(turn) + 1):
        for _ in range(2):  # the second pass removes what rounding left of the first
            fresh = fresh - found @ (found.T @ fresh)
        vectors, sizes, _ = np.linalg.svd(fresh, full_matrices=False)
        fresh = vectors[:, sizes > _RANK_TOLERANCE]
        found = np.hstack([found, fresh])
        if found.shape[1] >= len(turn):
            return steps
        if not fresh.size:
            break
        fresh = turn @ fresh
    return None


def _nearest_to_states(rows: Array) -> Array:
    """Rotate coordinates towards the user's own, so that an orthogonal block keeps them."""
    chosen = np.sort(qr(rows, mode="r", pivoting=True)[1][: len(rows)])
    left, _, right = np.linalg.svd(rows[:, chosen])
    rotated: Array = (left @ right).T @ rows
    return rotated


def _mean(values: Complex) -> complex:
    mean = complex(values.mean())
    spread = float(np.abs(values - mean).max())
    return complex(mean.real) if abs(mean.imag) <= max(spread, 1e-9) else mean


def _group(triangle: Complex, tolerance: float) -> list[NDArray[np.bool_]]:
    """Group eigenvalues that are equal to within the tolerance or their own rounding error.

    Rounding splits a Jordan block of size k by about eps^(1/k), far more than the tolerance.
    """
    values = np.diag(triangle)
    found, left, right = eig(triangle, left=True, right=True)
    overlap = np.abs((left.conj() * right).sum(axis=0))
    overlap = overlap[np.abs(values[:, None] - found).argmin(axis=1)]
    doubt = 1e-14 * np.linalg.norm(triangle, 2) / overlap.clip(min=1e-300)
    reach = np.minimum.outer(doubt, doubt).clip(tolerance, max(tolerance, 2e-3))
    count, labels = connected_components(np.abs(values[:, None] - values) <= reach)
    return [labels == label for label in range(count)]


def _cluster(
    triangle: Complex, basis: Complex, members: NDArray[np.bool_], tolerance: float
) -> Cluster:
    size = int(members.sum())
    first, right = lapack.ztrsen(members, triangle, basis, job="N")[:2]
    left = lapack.ztrsen(~members, triangle, basis, job="N")[1][:, -size:].conj().T
    right, block = right[:, :size], first[:size, :size]
    mean = _mean(np.diag(block))
    spread = float(np.abs(np.diag(block) - mean).max())
    # Rounding a diagonalisable matrix couples its equal eigenvalues about as much as it splits
    # them. A Jordan block's coupling is far larger than its split.
    allowed = min(100 * spread, 30 * tolerance) + _RANK_TOLERANCE * np.linalg.norm(triangle, 2)
    defective = np.abs(np.triu(block, 1)).max() > allowed or spread > size * tolerance
    return Cluster(mean, right, np.linalg.pinv(left @ right) @ left, bool(defective))
