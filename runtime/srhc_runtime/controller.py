"""A compiled controller, as a Python object."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srhc_runtime._native import load_extension
from srhc_runtime.errors import BuildError, SpecError
from srhc_runtime.status import PlanInfo, Status


class Controller:
    """One instance of a compiled controller, from `srhc.build`.

    Instances are independent of each other. Each call is atomic, so another thread may give a
    set-point to a controller that is running.
    """

    def __init__(self, extension: Path, library: Path) -> None:
        self._files = (extension, library)
        self._extension = load_extension(extension)
        try:
            self._native = self._extension.Controller(os.fsencode(library))
        except RuntimeError as error:
            raise BuildError(
                f"cannot load {library}; delete its folder to rebuild it: {error}"
            ) from error
        self._step = self._native.step
        self._nx, self._nu, self._ny, self._nr = self._native.sizes()

    def step(self, y: ArrayLike) -> NDArray[np.float64]:
        """Run one period: filter, plan if due, and give the input.

        Parameters
        ----------
        y : the measurements. Pass NaN for a lost one.

        Returns
        -------
        The input, always finite and within its bounds. `status` says how it got there.
        """
        try:
            u: NDArray[np.float64] = self._step(y)
        except (TypeError, ValueError):
            raise wrong_size("y", y, self._ny) from None
        return u

    @property
    def estimate(self) -> NDArray[np.float64]:
        """The state as estimated after the latest measurement."""
        estimate: NDArray[np.float64] = self._native.estimate()
        return estimate

    @property
    def status(self) -> Status:
        """The flags of the latest step."""
        return Status(self._native.status)

    @property
    def last_plan(self) -> PlanInfo:
        """How the current plan came about."""
        return PlanInfo(*self._native.info())

    def reset(self, estimate: ArrayLike | None = None) -> None:
        """Become as new, with `estimate` (zero by default) as the prior mean for the next y."""
        mean = None if estimate is None else _vector("estimate", estimate, self._nx)
        _require("estimate", self._native.reset(mean))

    def set_applied_input(self, u: ArrayLike) -> None:
        """After `step`, say what the actuators really did, if it was something else."""
        _require("u", self._native.set_applied_input(_vector("u", u, self._nu)))

    def set_reference(self, r: ArrayLike) -> None:
        """Set the set-point of the tracked outputs. After a change, the next step plans."""
        _require("r", self._native.set_reference(_vector("r", r, self._nr)))


def _vector(name: str, values: ArrayLike, size: int) -> NDArray[np.float64]:
    try:
        return np.asarray(values).astype(float, casting="same_kind").reshape(size)
    except (TypeError, ValueError):
        raise wrong_size(name, values, size) from None


def _require(name: str, accepted: bool) -> None:
    if not accepted:
        raise SpecError(f"{name}: every value must be finite, in the controller's precision")


def wrong_size(name: str, values: object, size: int) -> SpecError:
    return SpecError(f"{name}: expected {size} number{'s' * (size != 1)}, not {_brief(values)}")


def _brief(values: object) -> str:
    text = " ".join(repr(values).split())
    return text if len(text) <= 80 else f"{text[:77]}..."
