"""Running compilers and CMake as a user does."""

import os
import shutil
import subprocess
import sysconfig

import pytest

# srhc's own dependencies bring CMake and Ninja.
_PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])


def tool(name):
    return shutil.which(name, path=_PATH) or pytest.skip(f"needs {name}")


def attempt(program, *arguments, cwd=None, env=None):
    """Run a program, with both of its output streams in `stdout`."""
    return subprocess.run(
        [program if os.sep in str(program) else tool(program), *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PATH": _PATH} | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )


def run(*command, **options):
    done = attempt(*command, **options)
    assert done.returncode == 0, done.stdout[-6000:]
    return done.stdout


def cmake_build(source, build, *, env=None, **definitions):
    options = [f"-D{name}={value}" for name, value in definitions.items()]
    run("cmake", "-S", source, "-B", build, "-G", "Ninja", *options, env=env)
    return run("cmake", "--build", build, env=env)


def symbols(binary, *options):
    lines = run("nm", "--portability", *options, binary).splitlines()
    return {
        line.split()[0] for line in lines if line and not line.endswith(":") and "nm:" not in line
    }


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
