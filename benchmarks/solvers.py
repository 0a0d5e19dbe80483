"""The solver tables, and the targets that they test."""

from collections.abc import Callable

import numpy as np

from benchmarks.contest import ACCURATE, BASELINE, SINGLE, STRUCTURED, Contest
from benchmarks.tables import Findings, percent, table, times
from hil_sim.numbers_text import duration
from srhc_design.arrays import Array

# The speed-up of the median solve that is asked of two plants, and of the others.
_HEADLINE, _USUAL, _WORST = {"oscillator_tight": 20, "masses_three_inputs": 50}, 10, 10

_DETAILS = [
    "plant",
    "solver",
    "plans",
    "replays",
    "median",
    "constrained median",
    "worst",
    "speed-up: median",
    "constrained",
    "worst",
    "iterations: median",
    "most",
    "error: median",
    "worst",
    "unfinished",
    "false optima",
]
_SUMMARY = [
    "plant",
    "variables",
    "constrained plans",
    "median",
    "constrained median",
    "worst",
    "worst error",
    "speed-up: median",
    "constrained",
    "worst",
    "baseline's worst error",
    "lead over the next",
]


def report(contests: dict[str, Contest]) -> Findings:
    found = Findings()
    rows = [_details(plant, c, name) for plant, c in contests.items() for name in c.replays]
    found.tables["solvers"] = table(_DETAILS, rows, labels=2)
    _accuracy_targets(found, contests)
    if both := {p: c for p, c in contests.items() if {STRUCTURED, BASELINE} <= set(c.replays)}:
        found.tables["summary"] = table(_SUMMARY, (_summary(*each) for each in both.items()))
        _speed_targets(found, both)
    return found


def _of(statistic: Callable[[Array], float], values: Array) -> float:
    return float(statistic(values)) if values.size else np.nan


def _times(contest: Contest, name: str) -> list[str]:
    every, hard = contest.seconds(name), contest.seconds(name, contest.constrained)
    return [duration(time) for time in (np.median(every), _of(np.median, hard), every.max())]


def _speed_ups(contest: Contest, name: str) -> list[float]:
    return [
        contest.speed_up(name, BASELINE),
        contest.speed_up(name, BASELINE, plans=contest.constrained),
        contest.speed_up(name, BASELINE, np.max),
    ]


def _details(plant: str, contest: Contest, name: str) -> list[object]:
    replay, errors = contest.replays[name], contest.errors(name)
    iterations = replay.iterations[np.isin(replay.chosen, contest.constrained)]
    return [
        plant,
        name,
        len(replay.chosen),
        replay.replays,
        *_times(contest, name),
        *map(times, _speed_ups(contest, name)),
        *(f"{of(iterations):g}" if iterations.size else "-" for of in (np.median, np.max)),
        *(percent(_of(statistic, errors)) for statistic in (np.median, np.max)),
        np.count_nonzero(~replay.claimed),
        contest.false_claims(name, _allowed(name)),
    ]


def _allowed(name: str) -> float:
    return 2 * ACCURATE if name.endswith("-single") else ACCURATE


def _lead(contest: Contest) -> tuple[float, str]:
    """How far ahead the structured back end is at least, and of which solver. Constrained plans
    are compared where there are any, as the others never reach our solvers."""
    plans = contest.constrained if contest.constrained.size else None
    rivals = [name for name in contest.replays if name not in (STRUCTURED, SINGLE)]
    leads = [(contest.speed_up(STRUCTURED, name, plans=plans), name) for name in rivals]
    return min(lead for lead in leads if not np.isnan(lead[0]))


def _summary(plant: str, contest: Contest) -> list[object]:
    lead, runner_up = _lead(contest)
    return [
        plant,
        contest.problems.blueprint.variables,
        f"{len(contest.constrained)} of {len(contest.problems.estimates)}",
        *_times(contest, STRUCTURED),
        percent(_of(np.max, contest.errors(STRUCTURED))),
        *map(times, _speed_ups(contest, STRUCTURED)),
        percent(_of(np.max, contest.errors(BASELINE))),
        f"{times(lead)} {runner_up}",
    ]


def _accuracy_targets(found: Findings, contests: dict[str, Contest]) -> None:
    limits: list[tuple[str, str, Callable[[Array], float], float]] = [
        (STRUCTURED, "worst", np.max, ACCURATE),
        (STRUCTURED, "median", np.median, ACCURATE / 10),
        (SINGLE, "worst", np.max, _allowed(SINGLE)),
    ]
    for name, word, statistic, limit in limits:
        ran = {plant: c for plant, c in contests.items() if name in c.replays}
        if ran:
            error, plant = max((_of(statistic, c.errors(name)), p) for p, c in ran.items())
            claim = f"`{name}`: {word} input error within {percent(limit)} on every plant"
            found.target(claim, f"{percent(error)} on {plant}", error <= limit)
    for name in (STRUCTURED, SINGLE):
        ran = {plant: c for plant, c in contests.items() if name in c.replays}
        if ran:
            false = sum(c.false_claims(name, _allowed(name)) for c in ran.values())
            plans = sum(len(c.errors(name)) for c in ran.values())
            found.target(f"`{name}`: no false optimum", f"{false} in {plans} plans", not false)


def _speed_targets(found: Findings, contests: dict[str, Contest]) -> None:
    others = []
    for plant, contest in contests.items():
        every, hard, worst = _speed_ups(contest, STRUCTURED)
        median = float(np.fmin(every, hard))
        if plant in _HEADLINE:
            claim = f"`structured` on {plant}: median solve {_HEADLINE[plant]}× faster"
            found.target(claim, times(median), median >= _HEADLINE[plant])
            claim = f"`structured` on {plant}: worst solve {_WORST}× faster"
            found.target(claim, times(worst), worst >= _WORST)
        elif _of(np.max, contest.errors(BASELINE)) <= ACCURATE:
            others.append((median, plant))
    if others:
        median, plant = min(others)
        claim = f"`structured`: median solve {_USUAL}× faster wherever the baseline is accurate"
        found.target(claim, f"{times(median)} on {plant}", median >= _USUAL)
    lead, rival, plant = min((*_lead(contest), plant) for plant, contest in contests.items())
    claim = "`structured` beats every other solver on every plant"
    found.target(claim, f"{times(lead)} {rival} on {plant}", lead > 1)
