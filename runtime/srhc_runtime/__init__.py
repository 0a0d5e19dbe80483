"""The compiled controller, seen from Python. Needs only NumPy."""

from srhc_runtime.controller import Controller
from srhc_runtime.errors import BuildError, Error, SpecError
from srhc_runtime.pacing import run
from srhc_runtime.run_result import RunResult
from srhc_runtime.status import PlanInfo, Status

__all__ = [
    "BuildError",
    "Controller",
    "Error",
    "PlanInfo",
    "RunResult",
    "SpecError",
    "Status",
    "run",
]
