"""Random plants that are built from their modes, so that the right verdict is known."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

import srhc


def rotation(angle, radius=1.0):
    cos, sin = np.cos(angle), np.sin(angle)
    return radius * np.array([[cos, -sin], [sin, cos]])


def jordan(block, coupling=1.0, times=2):
    chain = np.kron(np.eye(times, k=1), np.eye(len(block)))
    return np.kron(np.eye(times), block) + coupling * chain


def _angle(rng):
    return rng.uniform(0.05, 3.1)


def _on_circle(rng):
    return [np.eye(1), -np.eye(1), rotation(_angle(rng))][rng.integers(3)]


def _nearly_repeated(rng):
    angle = _angle(rng)
    return block_diag(rotation(angle), rotation(angle + 10 ** rng.uniform(-12, -2)))


# Each kind of mode: the class that it gives a plant, and a maker of its block.
KINDS = {
    "lag": ("stable", lambda rng: np.eye(1) * rng.uniform(-0.99, 0.99)),
    "delay": ("stable", lambda rng: np.eye(2, k=1)),
    "slow": ("stable", lambda rng: np.eye(1) * (1 - 10 ** rng.uniform(-4, -2))),
    "damped": ("stable", lambda rng: rotation(_angle(rng), rng.uniform(0.1, 0.999))),
    "equal lags": ("stable", lambda rng: jordan(np.eye(1) * rng.uniform(0, 0.98), 0.1, 3)),
    "integrator": ("marginal", lambda rng: np.eye(1)),
    "flip": ("marginal", lambda rng: -np.eye(1)),
    "undamped": ("marginal", lambda rng: rotation(_angle(rng))),
    "repeated": ("marginal", lambda rng: np.kron(np.eye(2), _on_circle(rng))),
    "nearly repeated": ("marginal", _nearly_repeated),
    "jordan": (
        "defective",
        lambda rng: jordan(_on_circle(rng), 10 ** rng.uniform(-4, 0), rng.integers(2, 4)),
    ),
    "growing": ("unstable", lambda rng: _on_circle(rng) * (1 + 10 ** rng.uniform(-4, -0.5))),
}
_CLASSES = ["stable", "marginal", "defective", "unstable"]


@dataclass
class Case:
    """`modal` holds the spec's tables in modal coordinates ξ, and the user's states are Tξ."""

    modal: dict
    T: np.ndarray
    plant_class: str
    marginal: np.ndarray  # which entries of ξ are on the unit circle

    def spec(self, **changes):
        return in_coordinates(srhc.Spec(**self.modal), self.T).replace(**changes)


def random_case(kinds, inputs, outputs, decades, seed, *, skew=1.0, units=6.0):
    """Signals differ in strength by `decades`, and the coordinates' condition is 10^`skew`."""
    rng = np.random.default_rng(seed)
    blocks = [KINDS[kind][1](rng) for kind in kinds]
    classes = np.repeat([KINDS[kind][0] for kind in kinds], [len(block) for block in blocks])
    n = len(classes)

    def sizes(count=None, spread=decades):
        return 10 ** rng.uniform(-spread, spread, count)

    def orthogonal():
        return np.linalg.qr(rng.normal(size=(n, n)))[0]

    modal = {
        "plant": {
            "A": block_diag(*blocks),
            "B": rng.normal(size=(n, inputs)),
            "C": rng.normal(size=(outputs, n)),
        },
        "noise": {"process": sizes() * np.eye(n), "measurement": np.diag(sizes(outputs))},
        "inputs": {"max": sizes() * np.ones(inputs), "min": -sizes(spread=0.5) * np.ones(inputs)},
        "cost": {"Q": sizes() * np.eye(n), "R": sizes() * np.eye(inputs)},
        "horizon": {"prediction": int(rng.integers(2, 5)), "control": int(rng.integers(1, 3))},
    }
    modal["inputs"]["min"] *= modal["inputs"]["max"]
    mix = (orthogonal() * np.logspace(0, skew, n)) @ orthogonal() if skew else np.eye(n)
    T = sizes(n, units)[:, None] * mix
    return Case(modal, T, max(classes, key=_CLASSES.index), classes == "marginal")


def in_coordinates(spec, T, input_units=1.0, output_units=1.0):
    """The same problem, for the states Tx and with each input and output multiplied as given."""
    plant, rows = spec.plant, np.abs(T).max(axis=1)
    inverse = np.linalg.inv(T / rows[:, None]) / rows
    u, y = input_units * np.ones(plant.B.shape[1]), output_units * np.ones(len(plant.C))
    return spec.replace(
        plant={
            "A": T @ plant.A @ inverse,
            "B": T @ plant.B / u,
            "C": y[:, None] * plant.C @ inverse,
        },
        noise={
            "process": T @ spec.noise.process @ T.T,
            "measurement": spec.noise.measurement * np.outer(y, y),
        },
        inputs={"max": spec.inputs.max * u, "min": spec.inputs.min * u},
        cost={"Q": inverse.T @ spec.cost.Q[0] @ inverse, "R": spec.cost.R[0] / np.outer(u, u)},
    )
