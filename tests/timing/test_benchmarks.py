"""The comparison is only fair if every solver in it is given the same problem."""

import numpy as np
import pytest

import srhc
from benchmarks import contest, solvers
from benchmarks.problems import problems_of
from benchmarks.replay import Replay, least_of_replays
from benchmarks.tables import rewrite, table


@pytest.fixture(scope="module")
def problems(design):
    return problems_of(design.spec, most=3)


def replay_of(problems, seconds, error=0.0, count=None):
    chosen = np.arange(count or len(problems.estimates))
    each = np.ones(len(chosen))
    return Replay(chosen, seconds * each, problems.optimal[chosen] + error, each, each > 0)


@pytest.mark.parametrize("name", ["structured", "plain-osqp", "daqp", "piqp", "clarabel"])
def test_each_solver_finds_the_optimum(problems, name):
    if not contest.installed(name):
        pytest.skip(f"{name} comes with the `bench` extra")
    active = [row["normal"].any() for row in problems.parameters]
    assert any(active) and not all(active)
    replay = contest.SOLVERS[name](problems)(np.arange(len(active)))
    assert replay.claimed.all()
    assert (replay.seconds > 0).all()
    assert replay.errors(problems).max() < 0.01


def test_each_problem_counts_at_its_quickest(problems):
    turns = iter([[1, 9], [5, 2], *[[7, 7]] * 20])
    [best] = least_of_replays((lambda _: replay_of(problems, np.array(next(turns)), count=2), None))
    assert list(best.seconds) == [1, 2]


def test_a_slow_or_wrong_solver_misses_its_targets(problems):
    def missed(**ours):
        replays = {"structured": replay_of(problems, **ours), "plain-osqp": replay_of(problems, 30)}
        held = contest.Contest(problems, replays, np.arange(4))
        targets = solvers.report({"oscillator_tight": held}).targets
        return " ".join(claim for claim, _, met in targets if met != "yes")

    assert not missed(seconds=1)
    assert missed(seconds=2).endswith("median solve 20× faster")
    assert "beats every other" in missed(seconds=31)
    assert "no false optimum" in missed(seconds=1, error=0.02)
    assert "no false optimum" in missed(seconds=1, error=np.nan)


def test_rewriting_a_page_changes_only_the_marked_place(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- a -->\nold\n<!-- /a -->\nAfter\n")
    rewrite(page, {"a": table(["x", "y"], [[r"\1", 20]])})
    new = "| x   |   y |\n| --- | --: |\n| \\1  |  20 |"
    expected = f"Before\n<!-- a -->\n\n{new}\n\n<!-- /a -->\nAfter\n"
    assert page.read_text() == expected
    with pytest.raises(srhc.SpecError, match="no place marked"):
        rewrite(page, {"a": "lost", "b": "nowhere"})
    assert page.read_text() == expected
