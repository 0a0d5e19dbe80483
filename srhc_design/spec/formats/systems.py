"""python-control and scipy.signal systems as the plant. Neither library is imported."""

import math
from collections.abc import Mapping
from typing import Any

from srhc_design.spec.rules import Unreadable
from srhc_design.spec.scalars import describe, finite_number, switch

_MATRICES = ("A", "B", "C", "D")


def with_system_expanded(plant: Any) -> Any:
    """Turn a system, or a table with the key `system`, into a table of matrices.

    Anything else comes back as it is. Mistakes become `Unreadable` values.
    """
    if _is_system(plant):
        plant = {"system": plant}
    if not isinstance(plant, Mapping) or "system" not in plant:
        return plant
    table = dict(plant)
    system = table.pop("system")
    if system is None:
        return table
    try:
        realised = _state_space(system)
    except ValueError as error:
        return Unreadable(str(error))
    for key in _MATRICES:
        if table.get(key) is None:
            table[key] = getattr(realised, key)
        else:
            table[key] = Unreadable("cannot be given beside plant.system, which has its own")
    table.update(_timebase(system, table.get("continuous"), table.get("dt")))
    return table


def _is_system(value: object) -> bool:
    return hasattr(value, "dt") and not hasattr(value, "__array__")


def _state_space(system: Any) -> Any:
    if _is_system(system) and all(hasattr(system, key) for key in _MATRICES):
        return system
    if not _is_system(system) or not hasattr(system, "to_ss"):
        what = f"a {type(system).__name__}" if _is_system(system) else describe(system)
        raise ValueError(
            "the system must be a linear state-space model or transfer function of python-control "
            f"or scipy.signal, got {what}"
        )
    try:
        return system.to_ss()
    except Exception as error:  # each library has kinds of its own
        raise ValueError(
            f"the transfer function cannot be realised ({error}); give a state-space model"
        ) from None


def _timebase(system: Any, continuous: object, dt: object) -> dict[str, Any]:
    """Reconcile the system's timebase with the keys beside it.

    Both libraries write True for an unknown period. None is continuous time in SciPy, and
    "either" in python-control, which writes 0 for continuous time.
    """
    from_scipy = any(kind.__module__.startswith("scipy.") for kind in type(system).__mro__)
    if system.dt is None and not from_scipy:
        if continuous is not None:
            return {}
        return {"continuous": Unreadable("is required, since the system has no timebase")}

    keys: dict[str, Any] = {"continuous": not system.dt}
    try:
        if continuous is not None and switch(continuous) != keys["continuous"]:
            raise ValueError(f"the system is {'discrete' if system.dt else 'continuous'}")
    except ValueError as error:
        keys["continuous"] = Unreadable(str(error))
    if system.dt and system.dt is not True:
        keys["dt"] = system.dt
        try:
            if dt is not None and not math.isclose(finite_number(dt), system.dt):
                raise ValueError(f"is {dt}, but the system is sampled every {system.dt:g} s")
        except ValueError as error:
            keys["dt"] = Unreadable(str(error))
    return keys
