"""The C example works by the steps at the top of its CMakeLists.txt."""

import re
import shutil

import pytest

from support.c_tools import run
from support.plants import ROOT


def test_the_cart_reaches_its_set_point_on_a_slope(tmp_path):
    folder = shutil.copytree(ROOT / "examples" / "c", tmp_path / "my example")
    steps = re.findall(r"^#   (.+)$", (folder / "CMakeLists.txt").read_text(), re.MULTILINE)
    output = run("sh", "-ec", "\n".join(steps), cwd=folder)
    assert "warning" not in output
    assert "sample lost" in output
    assert float(re.search(r"ends at (\S+) m", output)[1]) == pytest.approx(1.5, abs=0.002)
