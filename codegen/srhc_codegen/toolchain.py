"""Finding the host's compilers, and building with CMake."""

import os
import platform
import shlex
import shutil
import subprocess
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Literal

from srhc_runtime.errors import BuildError

_CANDIDATES = {"C": ("CC", ["cc", "gcc", "clang"]), "C++": ("CXX", ["c++", "g++", "clang++"])}
_INSTALL = (
    "Install one: `sudo apt install build-essential` on Debian or Ubuntu, "
    "`sudo dnf install gcc gcc-c++` on Fedora, `xcode-select --install` on macOS."
)


def compiler(language: Literal["C", "C++"]) -> tuple[str, ...]:
    """The command that CMake will use too: the one in CC or CXX, or the system's."""
    variable, names = _CANDIDATES[language]
    chosen = shlex.split(os.environ.get(variable, ""))
    for name in chosen[:1] or names:
        if path := shutil.which(name):
            return (path, *chosen[1:])
    where = f" ({variable} names {chosen[0]!r}, which does not exist)" if chosen else ""
    raise BuildError(f"No {language} compiler was found{where}. {_INSTALL}")


@cache
def host_target(command: tuple[str, ...]) -> tuple[str, str]:
    """The flag that turns on this processor's instructions, and the macros that then describe
    the compiler and those instructions."""
    native = "-march=native" if platform.machine() in {"x86_64", "AMD64"} else "-mcpu=native"
    for flags in ([native], []):
        probe = subprocess.run(
            [*command, *flags, "-dM", "-E", "-x", "c", os.devnull], capture_output=True, text=True
        )
        if probe.returncode == 0:
            return "".join(flags), "\n".join(sorted(probe.stdout.splitlines()))
    raise BuildError(f"The C compiler {command[0]} does not work. {_INSTALL}\n{probe.stderr}")


def cmake_build(source: Path, build: Path, definitions: Mapping[str, object]) -> None:
    """Configure and build a CMake project, in release mode unless `definitions` says otherwise."""
    import cmake
    import ninja

    program = shutil.which("cmake", path=cmake.CMAKE_BIN_DIR) or "cmake"
    settings = {
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_MAKE_PROGRAM": shutil.which("ninja", path=ninja.BIN_DIR) or "ninja",
        **definitions,
    }
    options = [f"-D{name}={value}" for name, value in settings.items()]
    # A shell that is set up for another project's build must not steer this one.
    ambient = ("CMAKE_TOOLCHAIN_FILE", "CMAKE_GENERATOR", "MAKEFLAGS")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(ambient)}
    for arguments in (["-S", source, "-B", build, "-G", "Ninja", *options], ["--build", build]):
        done = subprocess.run(
            [program, *map(str, arguments)],
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
        )
        if done.returncode:
            raise BuildError(_explain(done.stdout + done.stderr))


def _explain(output: str) -> str:
    hint = ""
    if "Python_INCLUDE_DIRS" in output or "Python.h" in output:
        hint = " Python's headers are missing: on Debian or Ubuntu, `sudo apt install python3-dev`."
    return f"The build failed.{hint} It ended with:\n" + "\n".join(output.splitlines()[-40:])
