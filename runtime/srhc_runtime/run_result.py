"""What a fixed-rate run did, and how well it kept time."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Timing(NamedTuple):
    """The spread of a duration, in seconds. All NaN if it was never measured."""

    median: float
    p99: float
    p999: float
    worst: float


def timing_of(seconds: NDArray[np.float64], worst: float = 0.0) -> Timing:
    """Summarise durations, NaN aside. `worst` stands for any that are no longer among them."""
    measured = seconds[~np.isnan(seconds)]
    if not measured.size:
        return Timing(np.nan, np.nan, np.nan, np.nan)
    # Interpolation would report a tail shorter than any that happened.
    p99, p999 = np.quantile(measured, [0.99, 0.999], method="higher").tolist()
    return Timing(float(np.median(measured)), p99, p999, max(worst, float(measured.max())))


@dataclass(frozen=True, eq=False)
class RunResult:
    """The outcome of `srhc.run` or `srhc_runtime.run`.

    Arrays have one row per period, skipped ones included. A run too long to keep whole keeps its
    latest periods; the counts and each worst time still cover all of it.

    Attributes
    ----------
    rate
        Periods per second.
    seconds
        From the start of the first period to the end of the run, by the clock.
    steps
        Periods in the run.
    deadline_misses
        Periods whose input was late, or that were skipped.
    skipped
        Periods that passed with the last input held, after an overrun or a late wake-up.
    interrupted
        Whether Ctrl-C or an exception ended the run.
    real_time_priority
        Whether the system granted real-time scheduling.
    latency, compute, response
        How late the loop woke; the controller's step alone; and from the start of the period
        until the input was written, which must stay under 1 / rate.
    times
        The start of each period, in seconds.
    outputs, estimates, inputs, statuses
        What the controller read, believed, asked for and reported. A skipped period has NaN
        outputs and the held input.
    states
        The simulated plant's true state; None on the user's own plant.
    missed
        Whether the period was a deadline miss.
    latency_seconds, compute_seconds, response_seconds
        Each period's times; NaN if it was skipped.
    """

    rate: float
    seconds: float
    steps: int
    deadline_misses: int
    skipped: int
    interrupted: bool
    real_time_priority: bool
    latency: Timing
    compute: Timing
    response: Timing
    times: NDArray[np.float64] = field(repr=False)
    outputs: NDArray[np.float64] = field(repr=False)
    estimates: NDArray[np.float64] = field(repr=False)
    inputs: NDArray[np.float64] = field(repr=False)
    statuses: NDArray[np.uint32] = field(repr=False)
    missed: NDArray[np.bool_] = field(repr=False)
    latency_seconds: NDArray[np.float64] = field(repr=False)
    compute_seconds: NDArray[np.float64] = field(repr=False)
    response_seconds: NDArray[np.float64] = field(repr=False)
    states: NDArray[np.float64] | None = field(default=None, repr=False)
