"""python-control and scipy.signal systems as the plant."""

import control
import numpy as np
import pytest
from scipy import signal

import srhc
from support.specs import refusal, spec, tables

A, B, C, D = [[0, 1], [-2, -3]], [[0], [1]], [[1, 0]], [[0]]


def with_plant(plant):
    return srhc.Spec(**(tables() | {"plant": plant}))


@pytest.mark.parametrize("system", [control.ss(A, B, C, D, 0.1), signal.dlti(A, B, C, D, dt=0.1)])
def test_a_discrete_system_brings_its_period(system):
    assert with_plant(system) == spec(plant={"A": A, "B": B, "C": C, "D": D, "dt": 0.1})
    assert "sampled every 0.1 s" in refusal(with_plant, {"system": system, "dt": 0.2})


@pytest.mark.parametrize(
    "system",
    [
        control.ss(A, B, C, D),
        control.tf([1], [1, 3, 2]),
        signal.lti(A, B, C, D),
        signal.lti([1], [1, 3, 2]),
        signal.lti([], [-1, -2], 1),
    ],
)
def test_a_continuous_system_is_held_over_the_period_beside_it(system):
    plant = with_plant({"system": system, "dt": 0.5}).plant
    held_A, held_B = plant.discrete()
    after_two_steps = plant.C @ (held_A + np.eye(2)) @ held_B
    assert after_two_steps.item() == pytest.approx(0.5 - np.exp(-1) + np.exp(-2) / 2)
    assert refusal(with_plant, system).startswith("plant.dt: is required")


def test_a_discrete_system_of_unknown_period_takes_the_one_beside_it():
    plant = with_plant({"system": control.ss(A, B, C, D, True), "dt": 0.2}).plant
    assert (plant.continuous, plant.dt) == (False, 0.2)


def test_a_system_replaces_the_plant_of_a_spec():
    replaced = spec(plant={"dt": 0.5}).replace(plant=control.ss(A, B, C, D))
    assert (replaced.plant.A.tolist(), replaced.plant.continuous) == (A, True)


@pytest.mark.parametrize(
    ("plant", "start"),
    [
        (control.ss(A, B, C, [[1]], 0.1), "plant.D: direct feedthrough"),
        (control.ss(A, B, C, D, None), "plant.continuous: is required"),
        (control.frd([1, 2], [1, 2]), "plant: the "),
        ({"system": control.tf([1, 0, 0], [1, 1]), "dt": 1}, "plant: the transfer function"),
        ({"system": control.ss(A, B, C, D, 1), "C": [0, 1]}, "plant.C: cannot be given beside"),
        ({"system": control.ss(A, B, C, D, 1), "continuous": True}, "plant.continuous: the system"),
    ],
)
def test_a_system_that_cannot_serve_is_refused_by_key(plant, start):
    assert refusal(with_plant, plant).startswith(start)
