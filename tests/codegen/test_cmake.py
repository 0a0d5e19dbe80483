"""The top-level CMake project: the runtime's unit tests, and srhc_add_controller."""

import json
import os
import re

import pytest

from support.c_tools import attempt, cmake_build, run, tool
from support.controllers import tight
from support.plants import ROOT


@pytest.mark.parametrize("sanitize", ["OFF", "ON"])
def test_the_c_unit_tests_pass(sanitize, tmp_path):
    cmake_build(ROOT, tmp_path, SRHC_SANITIZE=sanitize)
    commands = run("ninja", "-C", tmp_path, "-t", "commands")
    assert ("-fsanitize=address,undefined" in commands) == (sanitize == "ON")
    report = run(
        "ctest", "--output-on-failure", cwd=tmp_path, env={"ASAN_OPTIONS": "detect_leaks=0"}
    )
    assert len(re.findall(r"\bPassed\b", report)) > 60


PROJECT = f"""
cmake_minimum_required(VERSION 3.18)
project(firmware C)
set(CMAKE_FIND_ROOT_PATH /nowhere)
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM ONLY)
add_subdirectory([[{ROOT.as_posix()}]] srhc)
srhc_add_controller(control SPEC "the specs/plant.json")
add_executable(program main.c)
target_link_libraries(program PRIVATE control)
"""
MAIN = """
#include <stdio.h>
#include "pump.h"
int main(void) {
    static pump_t controller;
    pump_real y[PUMP_NY] = {1e4, 0, 0}, u[PUMP_NU];
    pump_init(&controller);
    pump_step(&controller, y, u);
    printf("%d %.1f", (int)sizeof(pump_real), (double)u[0]);
}
"""
TOOLCHAIN = """
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m4 -mfloat-abi=hard -Werror")
set(CMAKE_EXE_LINKER_FLAGS_INIT --specs=nosys.specs)
"""


def write_spec(source, precision):
    tables = tight("structured", precision).spec.to_dict() | {"name": "pump"}
    tables["inputs"]["min"] = "lower bound.txt"
    (source / "the specs/plant.json").write_text(json.dumps(tables))


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "my firmware"
    (folder / "the specs").mkdir(parents=True)
    (folder / "the specs/lower bound.txt").write_text("-4.3\n")
    (folder / "CMakeLists.txt").write_text(PROJECT)
    (folder / "main.c").write_text(MAIN)
    write_spec(folder, "single")
    return folder


def test_the_controller_follows_its_spec_and_the_files_that_it_names(source):
    build = source / "the build"
    cmake_build(source, build)
    assert run(build / "program") == "4 -4.3"
    assert "no work to do" in run("cmake", "--build", build)

    write_spec(source, "double")
    run("cmake", "--build", build)
    assert run(build / "program") == "8 -4.3"

    # A mistake shows that the file was read again, and needs no compiling.
    (source / "the specs/lower bound.txt").write_text("99\n")
    done = attempt("cmake", "--build", build)
    assert done.returncode != 0
    assert "inputs.min" in done.stdout


def test_it_cross_compiles_even_when_the_shell_names_the_cross_compiler(source):
    (source / "arm.cmake").write_text(TOOLCHAIN)
    shell = {
        "CC": tool("arm-none-eabi-gcc"),
        "CFLAGS": "-mthumb",
        "CMAKE_TOOLCHAIN_FILE": os.fspath(source / "arm.cmake"),
    }
    cmake_build(source, source / "build", env=shell, CMAKE_TOOLCHAIN_FILE=source / "arm.cmake")
    assert re.search(r"Machine:\s+ARM", run("readelf", "-h", source / "build/program"))
