"""The fixed-rate loop, against an empty one."""

import itertools
import subprocess
import time
from pathlib import Path

import numpy as np

import srhc
import srhc_runtime
from benchmarks.compiling import compile_c, toolchain
from benchmarks.plants import oscillator
from benchmarks.tables import Findings, table, times
from hil_sim.numbers_text import duration
from srhc_codegen.c_text import RUNTIME
from srhc_codegen.cache import cached
from srhc_design.arrays import Array
from srhc_runtime.run_result import timing_of

_RATES, _LATENCY_RATIO = (1000, 10_000), 1.2
_HEADER = ["rate", "loop", "latency: median", "p99", "p99.9", "worst"]
_HEADER += ["compute: median", "worst", "deadline misses", "drift", "priority"]


def measure(seconds: float) -> Findings:
    design, found = srhc.design(oscillator()), Findings()
    rows: list[list[object]] = []
    srhc.build(design)
    for rate in _RATES:
        # Half before and half after, so that a change in the machine's load affects both loops.
        before = _empty_loop(rate, seconds / 2)
        run = srhc.run(design, rate, seconds)
        idle = np.concatenate([before, _empty_loop(rate, seconds / 2)])
        empty, drift, label = timing_of(idle), _drift(run), f"{rate // 1000} kHz"
        rows += [
            [
                label,
                "`srhc run`",
                *map(duration, (*run.latency, run.compute.median, run.compute.worst)),
                f"{run.deadline_misses} of {run.steps:,}",
                duration(drift),
                "real-time" if run.real_time_priority else "ordinary",
            ],
            [
                label,
                "empty",
                *map(duration, empty),
                "",
                "",
                int((idle * rate).astype(int).sum()),
                "",
                "",
            ],
        ]
        ratio = run.latency.median / empty.median
        claim = f"{label}: median wake-up latency within {_LATENCY_RATIO}× an empty loop's"
        found.target(claim, times(ratio), ratio <= _LATENCY_RATIO)
        claim = f"{label}: drift under one period in {seconds:g} s"
        found.target(claim, duration(drift), abs(drift) < 1 / rate)
    found.tables["real-time"] = table(_HEADER, rows, labels=2)
    counted = _overrun(design)
    claim = "a write that takes 3.5 periods counts as 3 misses"
    found.target(claim, f"{counted} of those 3 periods", counted == 3)
    return found


def _drift(run: srhc_runtime.RunResult) -> float:
    """How much longer the run took than its periods add up to, beyond a usual wake-up."""
    return run.seconds - run.steps / run.rate - run.latency.median


def _overrun(design: srhc.Design) -> int:
    calls, rate, slow = itertools.count(), 200, 10

    def write(_: Array) -> None:
        if next(calls) == slow:
            time.sleep(3.5 / rate)

    run = srhc_runtime.run(srhc.build(design), lambda: np.zeros(3), write, rate, 0.25)
    period = np.flatnonzero(~np.isnan(run.compute_seconds))[slow]
    return int(run.missed[period : period + 3].sum())


def _empty_loop(rate: int, seconds: float) -> Array:
    loop = RUNTIME / "loop"
    sources = [Path(__file__).with_name("empty_loop.c"), loop / "priority.c"]

    def make(folder: Path) -> None:
        compile_c(folder, f"-I{loop}", *sources, "-pthread", "-o", "empty")

    key = ([path.read_bytes() for path in sources], toolchain())
    command = [str(cached("empty-loop", key, "empty", make) / "empty")]
    command += [str(rate), str(max(1, round(rate * seconds)))]
    return np.frombuffer(subprocess.run(command, capture_output=True, check=True).stdout)
