"""`srhc_runtime.run`. Nothing here may depend on the machine keeping a deadline."""

import gc
import math
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import srhc
import srhc_runtime
from srhc_runtime import pacing

RATE = 2000


class Wires:
    """I/O that gives `count` random measurements, and calls `on_write[k]` in the k-th write."""

    def __init__(self, count=40, on_write=None):
        self.outputs = 5 * np.random.default_rng(0).standard_normal((count, 3))
        self.read, self.inputs, self._on_write = iter(self.outputs).__next__, [], on_write or {}

    def write(self, u):
        self._on_write.get(len(self.inputs), lambda: None)()
        self.inputs.append(u)

    def run(self, controller, rate=RATE, **options):
        return srhc_runtime.run(controller, self.read, self.write, rate, math.inf, **options)


def stepped(result):
    return np.flatnonzero(~np.isnan(result.compute_seconds))


def overrun():
    time.sleep(5.5 / RATE)


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_it_writes_what_stepping_by_hand_gives_even_after_an_overrun(design, controller):
    wires, twin = Wires(on_write={10: overrun}), srhc.build(design)
    result = wires.run(controller)
    np.testing.assert_array_equal(wires.inputs, [twin.step(y) for y in wires.outputs])
    np.testing.assert_array_equal(result.inputs[stepped(result)], wires.inputs)
    np.testing.assert_array_equal(result.outputs[stepped(result)], wires.outputs)
    np.testing.assert_array_equal(controller.estimate, twin.estimate)


def test_an_overrun_is_counted_and_holds_the_input(controller):
    result = Wires(on_write={10: overrun}).run(controller)
    slow = stepped(result)[10]
    assert result.missed[slow : slow + 5].all()
    assert np.isnan(result.outputs[slow + 1 : slow + 5]).all()
    assert (result.inputs[slow : slow + 5] == result.inputs[slow]).all()
    assert result.deadline_misses == result.missed.sum()
    assert result.skipped == result.steps - 40
    assert result.response.worst >= result.response_seconds[slow] > 5.5 / RATE


def test_the_estimate_of_a_free_running_plant_moves_on_through_skipped_periods(design, controller):
    result = Wires(on_write={10: overrun}).run(controller, free_running=True)
    (A, B), slow = design.spec.plant.discrete(), stepped(result)[10]
    for k in range(slow, slow + 4):
        predicted = A @ result.estimates[k] + B @ result.inputs[slow]
        np.testing.assert_allclose(result.estimates[k + 1], predicted, atol=1e-12)


def test_a_run_lasts_its_periods_at_the_rate_of_the_model(controller):
    began = time.monotonic()
    result = srhc_runtime.run(controller, lambda: [0, 0, 0], id, seconds=0.1)
    assert (result.rate, result.steps, result.interrupted) == (1000, 100, False)
    assert 0.1 <= result.seconds <= time.monotonic() - began
    np.testing.assert_allclose(result.times, np.arange(100) / 1000)


@pytest.mark.parametrize("error", [OSError("bus off"), SystemExit(3)], ids=repr)
def test_an_exception_comes_out_unchanged_with_the_results(controller, error):
    def fail():
        raise error

    with pytest.raises(type(error)) as caught:
        Wires(on_write={7: fail}).run(controller)
    result = caught.value.run_result
    assert caught.value is error
    assert (len(stepped(result)), result.interrupted) == (8, True)
    assert gc.get_freeze_count() == 0


@pytest.mark.parametrize("reading", [None, [1, 2], ["1", "2", "3"], [1, None, 3], [1j, 0, 0]])
def test_a_reading_that_is_not_the_measurements_is_refused(controller, reading):
    def sensors():
        return reading

    with pytest.raises(srhc.SpecError, match=r"sensors\(\): expected 3 numbers") as caught:
        srhc_runtime.run(controller, sensors, pytest.fail)
    assert np.isnan(caught.value.run_result.compute.median)
    with pytest.raises(srhc.SpecError, match="y: expected 3 numbers"):
        controller.step(reading)


def test_ctrl_c_lets_the_write_finish_and_keeps_the_results(controller):
    wires = Wires(on_write={7: ctrl_c})
    result = wires.run(controller)
    assert (len(wires.inputs), len(stepped(result)), result.interrupted) == (8, 8, True)


def test_a_second_ctrl_c_breaks_into_a_write_that_hangs(controller):
    wires = Wires(on_write={7: lambda: (ctrl_c(), ctrl_c(), time.sleep(600))})
    result = wires.run(controller)
    assert (len(wires.inputs), len(stepped(result)), result.interrupted) == (7, 8, True)


def test_ctrl_c_does_not_wait_for_a_distant_period(controller):
    later = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    result = Wires(on_write={0: later.start}).run(controller, rate=1 / 60)
    assert (result.steps, result.interrupted) == (1, True)
    assert result.seconds < 60


def test_a_long_run_keeps_its_latest_periods_and_its_worst_times(controller, monkeypatch):
    monkeypatch.setattr(pacing, "_RECORD_BYTES", 16 * pacing.record_row_bytes(3, 1, 3))
    wires = Wires(60, on_write={2: lambda: time.sleep(0.05)})
    result = wires.run(controller)
    kept = stepped(result)
    np.testing.assert_allclose(result.times * RATE, np.arange(result.steps - 16, result.steps))
    np.testing.assert_array_equal(result.outputs[kept], wires.outputs[60 - len(kept) :])
    assert result.response.worst > 0.05


def test_the_functions_may_use_the_controller_and_run_on_any_thread(design, controller):
    twin, reference = srhc.build(design), [0.0, 0.5, -0.5]
    wires = Wires(on_write={4: lambda: controller.set_reference(reference)})
    thread = threading.Thread(target=wires.run, args=(controller,))
    thread.start()
    thread.join()
    expected = [twin.step(y) for y in wires.outputs[:5]]
    twin.set_reference(reference)
    np.testing.assert_array_equal(wires.inputs, [*expected, *map(twin.step, wires.outputs[5:])])


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's scheduling policy")
def test_priority_is_as_reported_and_is_given_back(controller):
    def policy():
        return os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK

    before, during = policy(), []
    result = Wires(2, on_write={0: lambda: during.append(policy())}).run(controller)
    assert result.real_time_priority == (during[0] in (os.SCHED_FIFO, os.SCHED_RR))
    assert policy() == before


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("rate", value) for value in (0, -1, math.nan, math.inf, 1e7, 10**400, "1000", True)),
        *(("seconds", value) for value in (0, -1, math.nan, None, "5")),
        *((name, 3) for name in ("controller", "read", "write")),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_argument_is_named(controller, name, value):
    arguments = {"controller": controller, "read": pytest.fail, "write": pytest.fail}
    with pytest.raises(srhc.SpecError, match=f"^{name}:"):
        srhc_runtime.run(**arguments | {name: value})


def test_it_runs_with_numpy_alone(controller):
    script = """
import sys, pathlib
before = set(sys.modules)
import srhc_runtime
controller = srhc_runtime.Controller(*map(pathlib.Path, sys.argv[1:]))
assert srhc_runtime.run(controller, lambda: [0, 0, 0], id, seconds=0.01).steps == 10
print(*{name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script, *controller._files], text=True)
    assert {name for name in loaded.split() if name.isidentifier()} == {"numpy", "srhc_runtime"}
