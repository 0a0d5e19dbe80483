"""The example of a bumpless take-over shows what it says."""

import re
import runpy

import pytest

from support.plants import ROOT


def test_only_a_controller_that_was_told_the_manual_input_takes_over_smoothly(capsys):
    runpy.run_path(str(ROOT / "examples" / "bumpless.py"))
    lines = capsys.readouterr().out.splitlines()
    told, untold = ([float(number) for number in re.findall(r"\d+\.\d", line)] for line in lines)
    assert told[0] < 2
    assert untold[0] > 10
    assert told[1] == pytest.approx(45, abs=0.1)
