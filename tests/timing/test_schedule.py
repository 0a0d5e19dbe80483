"""The C loop's schedule and its overrun rule, exactly, on a virtual clock."""

import subprocess
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest

from srhc_codegen.c_text import RUNTIME
from srhc_codegen.toolchain import compiler

LOOP = RUNTIME / "loop"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror", f"-I{LOOP}"]
MS = 1_000_000
SLEEPS = {
    "absolute": [],
    "relative": ["-D__APPLE__", "-D_POSIX_C_SOURCE=200809L", "-DCLOCK_UPTIME_RAW=CLOCK_MONOTONIC"],
}


@pytest.fixture(scope="module", params=SLEEPS)
def paced(request, tmp_path_factory):
    program = tmp_path_factory.mktemp("loop") / "paced"
    sources = [Path(__file__).with_name("virtual_clock.c"), LOOP / "fixed_rate.c"]
    flags = [*STRICT, *SLEEPS[request.param]]
    subprocess.run([*compiler("C"), *flags, *sources, "-o", program], check=True)

    def run(rate, periods, late=None, work=None, stop_at=None):
        late, work = late or {}, work or {}
        events = [(k, late.get(k, 0), work.get(k, 0)) for k in {*late, *work}]
        events += [(-1, stop_at, 0)] if stop_at else []
        words = [str(word) for word in (program, rate, periods, *sum(events, ()))]
        *lines, last = subprocess.check_output(words, text=True).splitlines()
        turns, starts, latencies = zip(*map(str.split, lines), strict=True)
        end, misses, skipped = map(int, last.split())
        return SimpleNamespace(
            turns=list(turns),
            starts=list(map(int, starts)),
            latencies=list(map(int, latencies)),
            end=end,
            misses=misses,
            skipped=skipped,
        )

    return run


def test_a_period_that_is_no_whole_number_of_nanoseconds_does_not_drift(paced):
    run = paced(30_000, 30_000)
    assert max(abs(start - Fraction(k * 10**9, 30_000)) for k, start in enumerate(run.starts)) < 1
    assert (run.end, run.misses) == (10**9, 0)


def test_a_late_wake_up_does_not_move_later_periods(paced):
    run = paced(1000, 4, late={1: 400_000})
    assert run.starts == [0, 1_400_000, 2 * MS, 3 * MS]
    assert run.latencies == [0, 400_000, 0, 0]
    assert run.misses == 0


def test_a_small_overrun_is_one_miss_and_loses_no_period(paced):
    run = paced(1000, 4, work={1: 1_200_000})
    assert run.turns == ["step", "late", "step", "step"]
    assert run.starts == [0, MS, 2_200_000, 3 * MS]
    assert (run.misses, run.skipped) == (1, 0)


def test_periods_that_pass_in_an_overrun_are_skipped_and_not_made_up(paced):
    run = paced(1000, 6, work={1: 3_500_000})
    assert run.turns == ["step", "late", "skip", "skip", "step", "step"]
    assert run.starts[4:] == [4_500_000, 5 * MS]
    assert run.latencies[4] == 500_000
    assert (run.misses, run.skipped, run.end) == (3, 2, 6 * MS)


def test_a_wake_up_that_is_periods_late_is_reported_in_full(paced):
    run = paced(1000, 5, late={1: 2_300_000})
    assert run.turns == ["step", "skip", "skip", "step", "step"]
    assert run.latencies[3] == 2_300_000


def test_an_overrun_past_the_end_skips_only_the_periods_of_the_run(paced):
    run = paced(1000, 3, work={1: 50 * MS})
    assert run.turns == ["step", "late", "skip"]
    assert (run.misses, run.skipped) == (2, 1)


def test_a_slow_loop_sees_the_stop_flag_soon(paced):
    run = paced(0.1, 5, stop_at=1000 * MS)
    assert run.turns == ["step"]
    assert 1000 * MS <= run.end <= 1050 * MS


def test_the_loop_compiles_cleanly_and_calls_no_allocator(tmp_path):
    sources = [*LOOP.glob("*.c"), RUNTIME / "host/paced_run.c", RUNTIME / "host/simulation.c"]
    subprocess.run([*compiler("C"), *STRICT, "-c", *sources], cwd=tmp_path, check=True)
    called = subprocess.check_output(["nm", "-u", *tmp_path.glob("*.o")], text=True)
    assert "clock_gettime" in called
    assert not any(name in called for name in ("alloc", "free", "printf"))
