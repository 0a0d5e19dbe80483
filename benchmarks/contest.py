"""Every solver on one plant's problems."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np

import srhc
from benchmarks import libraries
from benchmarks.generated import generated
from benchmarks.plants import with_solver
from benchmarks.problems import Indices, Problems
from benchmarks.replay import Replay, Solver, affordable, least_of_replays, ours
from srhc_design.arrays import Array

BASELINE, STRUCTURED, SINGLE = "plain-osqp", "structured", "structured-single"
ACCURATE = 0.01  # of the half-range


def _ours(name: str, problems: Problems) -> Solver:
    return ours(srhc.build(with_solver(problems.design.spec, name)), problems)


SOLVERS: dict[str, Callable[[Problems], Solver]] = {
    **{
        name: partial(_ours, name)
        for name in (STRUCTURED, SINGLE, "osqp", "osqp-single", "qocogen")
    },
    BASELINE: partial(generated, solver="OSQP"),
    "plain-qocogen": partial(generated, solver="QOCOGEN"),
    "daqp": libraries.daqp,
    "piqp": libraries.piqp,
    "clarabel": libraries.clarabel,
}
_EVERY_PLAN = {STRUCTURED, SINGLE, BASELINE}
# Variables. Beyond them QOCOGEN takes minutes to build, and the dense DAQP seconds to solve.
_LARGEST = {"qocogen": 60, "plain-qocogen": 60, "daqp": 450}


def installed(name: str) -> bool:
    return name not in ("daqp", "piqp") or find_spec(name) is not None


@dataclass(frozen=True)
class Contest:
    problems: Problems
    replays: dict[str, Replay]
    constrained: Indices  # the plans whose unconstrained optimum is infeasible

    def seconds(self, name: str, plans: Indices | None = None) -> Array:
        replay = self.replays[name]
        return replay.seconds if plans is None else replay.seconds[np.isin(replay.chosen, plans)]

    def speed_up(
        self,
        name: str,
        over: str,
        statistic: Callable[[Array], float] = np.median,
        plans: Indices | None = None,
    ) -> float:
        """The ratio of two solvers' times, on the plans that both were given."""
        if name not in self.replays or over not in self.replays:
            return np.nan
        shared = np.intersect1d(self.replays[name].chosen, self.replays[over].chosen)
        shared = shared if plans is None else np.intersect1d(shared, plans)
        if not shared.size:
            return np.nan
        return statistic(self.seconds(over, shared)) / statistic(self.seconds(name, shared))

    def errors(self, name: str) -> Array:
        errors = self.replays[name].errors(self.problems)
        return errors[~np.isnan(errors)]

    def false_claims(self, name: str, allowed: float = ACCURATE) -> int:
        """Plans reported as solved whose first input is not accurate."""
        replay = self.replays[name]
        return int(np.count_nonzero(replay.claimed & (replay.errors(self.problems) > allowed)))


def hold(problems: Problems, names: list[str]) -> Contest:
    everything, variables = np.arange(len(problems.estimates)), problems.blueprint.variables
    fitting = [name for name in names if variables <= _LARGEST.get(name, variables)]
    solvers = {name: SOLVERS[name](problems) for name in fitting}
    entries = [
        (solver, everything if name in _EVERY_PLAN else affordable(solver, problems))
        for name, solver in solvers.items()
    ]
    replays = dict(zip(solvers, least_of_replays(*entries), strict=True))
    solved = (replays.get(STRUCTURED) or SOLVERS[STRUCTURED](problems)(everything)).solved
    assert solved is not None
    return Contest(problems, replays, everything[solved])
