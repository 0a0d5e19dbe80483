"""The command line answers at once, because it loads nothing heavy until a command needs it."""

import re

from support.command import run_srhc


def test_help_imports_no_numerical_package():
    done = run_srhc("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "simulate" in done.stdout and "typer" in imported
    assert imported.isdisjoint({"numpy", "scipy", "cvxpy", "pydantic", "matplotlib", "jinja2"})
