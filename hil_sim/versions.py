"""The releases on which a result depends."""

import platform
from functools import cache
from importlib import metadata

_PACKAGES = ("srhc", "numpy", "scipy", "cvxpy", "cvxpygen", "osqp", "qocogen")


def versions() -> dict[str, str]:
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    return {name: metadata.version(name) for name in _PACKAGES} | {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
    }
