"""Where CVXPYgen, OSQP and QOCOGEN would go wrong if left to themselves."""

from importlib import metadata

import numpy as np
import pytest

import srhc
from srhc import Status
from support.c_tools import symbols
from support.controllers import every_backend, measurements, replay, tight, tight_spec


@every_backend
def test_a_solve_that_overflows_does_not_poison_the_next(backend):
    design = tight(backend)
    clean = replay(srhc.build(design), measurements(0, steps=20))
    wrecked = srhc.build(design)
    for size in (1e18, -1e18):
        wrecked.reset(np.full(3, size))
        wrecked.step(np.full(3, np.nan))
        assert wrecked.last_plan.solves == 1
    np.testing.assert_array_equal(replay(srhc.build(design), measurements(0, steps=20)), clean)


def test_constants_below_twenty_decimals_are_not_dropped():
    unit, spec = 1e24, tight_spec("osqp")
    scaled = spec.replace(
        plant={"B": spec.plant.B * unit, "C": 1 / unit * np.eye(3)},
        noise={"process": 10 * unit**2, "initial": unit**2},
        cost={"Q": unit**-2, "terminal": unit**-2},
    )
    readings = measurements(0, steps=20)
    expected = replay(srhc.build(tight("osqp")), readings)
    np.testing.assert_allclose(
        replay(srhc.build(srhc.design(scaled)), readings), expected, atol=0.05
    )


def test_osqp_in_single_precision_converges_to_what_it_gives_in_double():
    single, double = (srhc.build(tight("osqp", precision)) for precision in ("single", "double"))
    for estimate in np.random.default_rng(0).normal(size=(30, 3)) * 15:
        for controller in (single, double):
            controller.reset(estimate)
        assert single.step(estimate) == pytest.approx(double.step(estimate), abs=0.05)
        assert single.status == Status(0)


@every_backend
def test_a_loaded_controller_exports_one_symbol(backend):
    _, library = srhc.build(tight(backend))._files
    exported = symbols(library, "--dynamic", "--defined-only")
    assert {name for name in exported if not name.startswith("_")} == {"exported_controller"}


@pytest.mark.parametrize(("backend", "pole"), [("osqp", 0.5), ("qocogen", 1)])
def test_a_plant_and_horizon_of_size_one_give_the_clipped_closed_form(backend, pole):
    spec = srhc.Spec(
        plant={"A": pole, "B": 2},
        noise={"process": 0.01, "measurement": 0.01},
        inputs={"min": -1, "max": 3},
        cost={"Q": 1, "R": 1, "terminal": 1},
        horizon={"prediction": 1, "control": 1},
        solver={"backend": backend},
    )
    controller = srhc.build(srhc.design(spec))
    for x in (-100, -6, 0.3, 4, 100):
        controller.reset(x)
        assert controller.step(x) == pytest.approx(np.clip(-0.4 * pole * x, -1, 3), abs=0.02)
        assert controller.status == Status(0)


@pytest.mark.parametrize("generator", ["cvxpy", "cvxpygen", "osqp", "qocogen"])
def test_the_generators_have_upper_bounds_on_their_versions(generator):
    needs = [
        need.replace("<", " <").replace(">", " >").split() for need in metadata.requires("srhc")
    ]
    (bounds,) = [need[1:] for need in needs if need[0] == generator]
    assert any(bound.startswith("<") for bound in bounds)
