"""A small valid spec to vary, as tables and as a file."""

import pytest

import srhc

TOML = """\
# A mass on a spring
[plant]
A = [[0, 1], [-2.5, -0.125]]
B = [0, 1.5]
continuous = true
dt = 0.1

[noise]
process = [0.001, 0.02]
measurement = 0.1

[inputs]
max = 2

[cost]
Q = 1
R = 0.5

[horizon]
prediction = 4
control = 2
"""


def tables(**changes):
    """A discrete plant with one integrator, with `changes` merged in table by table."""
    base = {
        "plant": {"A": [[1, 0.1], [0, 0.9]], "B": [0, 0.1]},
        "noise": {"process": 0.01, "measurement": 0.1},
        "inputs": {"max": 2},
        "cost": {"Q": 1, "R": 0.5},
        "horizon": {"prediction": 4, "control": 2},
    }
    return base | {
        key: base.get(key, {}) | change if isinstance(change, dict) else change
        for key, change in changes.items()
    }


def spec(**changes):
    return srhc.Spec(**tables(**changes))


def design(**changes):
    return srhc.design(spec(**changes))


def refusal(action, *args, **kwargs):
    """The message of the SpecError that the call must raise."""
    with pytest.raises(srhc.SpecError) as caught:
        action(*args, **kwargs)
    return str(caught.value)
