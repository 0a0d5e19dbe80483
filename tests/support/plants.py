"""The specs that tests run on: the examples, and published plants kept outside the repository."""

import json
import os
from pathlib import Path

import pytest

import srhc

ROOT = Path(__file__).parents[2]
_FOLDER = Path(os.environ.get("SRHC_PLANTS") or ROOT.parent / "shared" / "plants")

MARGINAL = [
    "dc_motor_position",
    "four_generator_plant",
    "masses_three_inputs",
    "oscillating_masses",
    "oscillator",
    "oscillator_tight",
    "supply_vessel_dp",
    "two_masses_rounded",
]
OTHERS = ["afti16", "double_integrator", "jet_engine_j100", "quadcopter_hover", "quadruple_tank"]
PLANTS = sorted(MARGINAL + OTHERS)


def plant_file(name):
    path = _FOLDER / name
    if not path.is_file():
        pytest.skip(f"set SRHC_PLANTS to the folder of published plants, which holds {name}")
    return path


def plant(name, **changes):
    return srhc.load(plant_file(f"{name}.toml")).replace(**changes)


def expected(name):
    return json.loads(plant_file("expected.json").read_text())[name]


def example(name, **changes):
    return srhc.load(ROOT / "examples" / f"{name}.toml").replace(**changes)
