"""What a longer horizon costs in solve time, and what it gains in closed loop."""

from pathlib import Path

import numpy as np

import srhc
from benchmarks.contest import BASELINE, STRUCTURED, hold
from benchmarks.plants import oscillator
from benchmarks.problems import problems_of
from benchmarks.tables import Findings, table
from hil_sim.numbers_text import duration, number

_HORIZONS, _BOUND = (2, 3, 5, 10, 20), 2
_STEPS, _RUNS, _SETTLING = 1000, 20, 200
_PLANS_PER_RUN = 10
_CURVES = [(BASELINE, "full"), (STRUCTURED, "full"), (STRUCTURED, "applied")]

Curves = dict[str, list[float]]


def measure(plot: Path | None) -> Findings:
    seconds: Curves = {}
    costs: Curves = {}
    for name, feedback in _CURVES:
        label = f"{name}, {feedback} feedback"
        for prediction in _HORIZONS:
            spec = oscillator(
                inputs={"max": _BOUND},
                horizon={"prediction": prediction},
                policy={"feedback": feedback},
                simulation={"initial_state": None},
            )
            problems = problems_of(spec, _PLANS_PER_RUN)
            contest = hold(problems, [name])
            hard = contest.seconds(name, contest.constrained)
            seconds.setdefault(label, []).append(float(np.median(hard)))
            if name == STRUCTURED:
                result = srhc.simulate(problems.design, _STEPS, _RUNS, workers=1)
                costs.setdefault(label, []).append(float(result.costs[:, _SETTLING:].mean()))
    rows = [[f"median solve: {label}", *map(duration, row)] for label, row in seconds.items()]
    for label, row in costs.items():
        rows.append([f"mean stage cost: {label}", *(number(cost) for cost in row)])
    if plot is not None:
        _draw(seconds, costs, plot)
    return Findings({"horizon": table(["N", *map(str, _HORIZONS)], rows)})


def _draw(seconds: Curves, costs: Curves, path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    # Text as text keeps the file small, and a fixed salt keeps its identifiers the same.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "srhc", "font.size": 9}):
        figure = Figure(figsize=(8, 3.2), layout="constrained")
        left, right = figure.subplots(1, 2)
        for (label, row), style in zip(seconds.items(), ("C7s-", "C0o-", "C1^--"), strict=True):
            left.loglog(_HORIZONS, 1e6 * np.array(row), style, label=label)
            if label in costs:
                right.semilogx(_HORIZONS, costs[label], style)
        left.set_ylabel("median constrained solve (µs)")
        left.yaxis.set_major_formatter("{x:g}")
        right.set_ylabel("mean stage cost in closed loop")
        for axes in (left, right):
            axes.set_xlabel("horizon.prediction")
            axes.set_xticks(_HORIZONS, list(map(str, _HORIZONS)))
            axes.minorticks_off()
            axes.grid(alpha=0.3)
        figure.legend(loc="outside upper center", ncols=3, frameon=False)
        figure.savefig(path, metadata={"Date": None, "Creator": None})
