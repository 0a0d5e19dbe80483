"""The default back end's whole step on the example, and what calling it from Python adds."""

import time

import numpy as np

import srhc
from benchmarks.generated import generated
from benchmarks.plants import oscillator
from benchmarks.problems import Problems
from benchmarks.replay import least_of_replays
from benchmarks.tables import Findings, table, times
from hil_sim.numbers_text import duration

_STEPS, _REPLAYS = 2000, 15
_SPEED_UP, _OVERHEAD = 10, 2e-6


def measure() -> Findings:
    design = srhc.design(oscillator())
    result = srhc.simulate(design, steps=_STEPS, runs=1)
    planned, outputs = result.planned[0], list(result.outputs[0])
    controller = srhc.build(design)

    in_c, in_python = np.full(_STEPS, np.inf), np.inf
    for _ in range(_REPLAYS):
        again = srhc.simulate(design, steps=_STEPS, runs=1)
        in_c = np.minimum(in_c, again.step_seconds[0])
        controller.reset()
        began = time.perf_counter()
        for y in outputs:
            controller.step(y)
        in_python = min(in_python, (time.perf_counter() - began) / _STEPS)
    overhead = in_python - in_c.mean()

    estimates = result.estimates[0][planned]
    plans = np.arange(len(estimates))
    problems = Problems(design, estimates, plans, np.full((len(plans), 1), np.nan))
    [replay] = least_of_replays((generated(problems, "OSQP"), plans))
    baseline = float(np.median(replay.seconds))
    shortcuts = np.mean(result.iterations[0][planned] == 0)
    every, planning = float(np.median(in_c)), float(np.median(in_c[planned]))

    found = Findings()
    found.tables["step"] = table(
        ["", "time", "speed-up"],
        [
            ["baseline's solve, median", duration(baseline), ""],
            ["step in C, median", duration(every), times(baseline / every)],
            [
                f"step that plans, median ({shortcuts:.0%} need no solver)",
                duration(planning),
                times(baseline / planning),
            ],
            ["step in C, mean", duration(in_c.mean()), ""],
            ["`controller.step` from Python, mean", duration(in_python), ""],
        ],
    )
    claim = f"default back end on oscillator: median planning step {_SPEED_UP}× faster"
    found.target(claim, times(baseline / planning), baseline / planning >= _SPEED_UP)
    claim = f"`controller.step` adds under {duration(_OVERHEAD)} to the C step"
    found.target(claim, duration(overhead), overhead < _OVERHEAD)
    return found
