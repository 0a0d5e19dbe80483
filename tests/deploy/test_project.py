"""The project folder: the user's files, refusals, ports and other builds."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest

import srhc
from srhc_codegen.toolchain import cmake_build
from support.boards import require, tight
from support.c_tools import contents
from support.command import run_srhc
from support.plants import ROOT

TWO_FUNCTIONS = """#include "srhc_io.h"
#include "../drivers/gain.h"
extern volatile srhc_real drive;
void srhc_read_sensors(srhc_real y[SRHC_NY]) { y[0] = drive; }
void srhc_write_actuators(const srhc_real u[SRHC_NU], srhc_status status) {
    (void)status;
    drive = GAIN * u[0];
}
"""


def copy_of(deployment, folder):
    return Path(shutil.copytree(deployment.directory, folder))


def small_chip(folder, **chip):
    folder.mkdir()
    table = "".join(f"{key} = {value}\n" for key, value in chip.items())
    (folder / "board.toml").write_text(f'base = "stm32f405"\n[chip]\n{table}')
    return folder


def test_deploying_again_keeps_and_builds_the_users_files(deployed, tmp_path):
    design, first = deployed("stm32f405")
    folder = copy_of(first, tmp_path / "it's a; [folder] $x")
    (folder / "drivers").mkdir()
    theirs = {
        "user/io.c": TWO_FUNCTIONS,
        "user/settings.cmake": "target_sources(srhc_control PRIVATE drivers/drive.c)\n"
        "target_compile_definitions(srhc_port PUBLIC SRHC_CRYSTAL_HZ=25000000)\n"
        "set_property(TARGET port srhc_port srhc_control srhc_link\n"
        "  APPEND PROPERTY COMPILE_OPTIONS -Werror)",
        "drivers/gain.h": "#define GAIN 3\n",
        "drivers/drive.c": "volatile float drive;\n",
    }
    for path, text in theirs.items():
        (folder / path).write_text(text)

    changed = design.spec.replace(name="port", plant={"C": [[1, 0, 0], [0, 1, 0]]})
    second = srhc.deploy(srhc.design(changed), "stm32f405", folder)

    assert {path: (folder / path).read_text() for path in theirs} == theirs
    assert b"drivers/drive.c" in second.image.read_bytes()
    assert {path.stem for path in (folder / "images").iterdir()} == {"port", "port_link"}
    assert "had NY = 3" in second.warnings[0] and "now has NY = 2" in second.warnings[0]
    assert second.run is second.meets_rate is None


def test_a_mistake_in_the_users_file_is_shown_and_changes_nothing(deployed, tmp_path):
    design, first = deployed("linux")
    folder = copy_of(first, tmp_path / "fw")
    (folder / "user" / "io.c").write_text("this is not C\n")
    before = contents(folder)
    with pytest.raises(srhc.BuildError, match=f"{folder}/user/io.c:1"):
        srhc.deploy(design, "linux", folder)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("array", "memory"), [("const char big[1100000] = {1}", "flash"), ("char big[140000]", "RAM")]
)
def test_firmware_too_large_to_link_is_refused(tmp_path, array, memory):
    require("stm32f405")
    (tmp_path / "user").mkdir()
    (tmp_path / "user" / "io.c").write_text(
        f"""#include "srhc_io.h"\n{array};
        void srhc_read_sensors(srhc_real y[SRHC_NY]) {{ y[0] = big[srhc_health.periods]; }}
        void srhc_write_actuators(const srhc_real u[SRHC_NU], srhc_status status) {{}}"""
    )
    with pytest.raises(srhc.SpecError, match=f"about 1[\\d,]+ bytes of {memory}.*horizon.pred"):
        srhc.deploy(tight(), "stm32f405", tmp_path)
    assert list(tmp_path.iterdir()) == [tmp_path / "user"]


def test_a_port_of_the_users_with_no_room_for_the_stack_is_refused(deployed, tmp_path):
    design, fitting = deployed("stm32f405")
    board = small_chip(tmp_path / "tiny", ram_bytes=fitting.ram_bytes - 1)
    (tmp_path / "spec.json").write_text(json.dumps(design.spec.to_dict()))

    done = run_srhc("deploy", "spec.json", "--board", board, "-o", "fw", "--json", cwd=tmp_path)

    assert done.returncode == 2
    assert f"{fitting.ram_bytes:,} bytes of RAM" in json.loads(done.stdout)["error"]
    assert not (tmp_path / "fw").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"board": "stm32"}, "board: there is no board 'stm32'.*stm32f405"),
        ({"board": None}, "board: expected a name"),
        ({"directory": __file__}, "directory: .* is not a folder"),
        ({"steps": 0}, "steps"),
        ({"steps": 2.5}, "steps"),
        ({"steps": 10**400}, "steps"),
        ({"emulate": "yes"}, "emulate"),
        ({"emulate": True, "port": "x"}, "choose one"),
        ({"port": __file__ + ".absent"}, "port: cannot use"),
        ({"port": os.devnull}, "port: cannot use"),
        ({"port": ""}, "port: "),
        ({"port": 3}, "port: expected"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, arguments, message):
    require("linux")
    with pytest.raises(srhc.SpecError, match=message):
        srhc.deploy(tight(), **{"board": "linux", "directory": tmp_path / "fw"} | arguments)
    assert not (tmp_path / "fw").exists()


def test_a_mistake_in_a_port_is_named(tmp_path):
    with pytest.raises(srhc.SpecError, match=r"board\.toml: chip\.ram: "):
        srhc.deploy(tight(), small_chip(tmp_path / "mine", ram=1), tmp_path / "fw")


def test_a_missing_toolchain_is_named_with_its_package(tmp_path, monkeypatch):
    design = tight()
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(srhc.BuildError, match="apt install gcc-arm-none-eabi"):
        srhc.deploy(design, "stm32f405", tmp_path / "fw")


@pytest.mark.parametrize("way", ["add_subdirectory", "srhc_add_controller"])
def test_the_controller_joins_a_build_with_the_users_own_toolchain(deployed, tmp_path, way):
    design, deployment = deployed("stm32f405")
    (tmp_path / "spec.json").write_text(json.dumps(design.spec.to_dict()))
    joining = {
        "add_subdirectory": f'add_subdirectory("{deployment.directory}/controller" controller)',
        "srhc_add_controller": f'add_subdirectory("{ROOT}" srhc)\n'
        "srhc_add_controller(oscillator_tight SPEC spec.json)",
    }
    files = {
        "m7.cmake": """set(CMAKE_SYSTEM_NAME Generic)
            set(CMAKE_C_COMPILER arm-none-eabi-gcc)
            set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
            set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m7 -mfpu=fpv5-d16 -mfloat-abi=hard -ffast-math")
            set(CMAKE_EXE_LINKER_FLAGS_INIT --specs=nosys.specs)""",
        "CMakeLists.txt": f"""cmake_minimum_required(VERSION 3.18)
            project(theirs C)
            {joining[way]}
            add_executable(app main.c)
            target_link_libraries(app PRIVATE oscillator_tight)""",
        "main.c": """#include "oscillator_tight.h"
            static oscillator_tight_t controller;
            float y[3], u[1];
            int main(void) {
                oscillator_tight_init(&controller);
                return (int)oscillator_tight_step(&controller, y, u);
            }""",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    srhc_command = Path(sysconfig.get_path("scripts")) / "srhc"
    settings = {"CMAKE_TOOLCHAIN_FILE": tmp_path / "m7.cmake", "SRHC_EXECUTABLE": srhc_command}
    cmake_build(tmp_path, tmp_path / "build", settings)

    command = ["arm-none-eabi-readelf", "-AsW", tmp_path / "build" / "app"]
    found = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "FPv5" in found and "oscillator_tight_step" in found


def test_the_python_package_needs_only_numpy(deployed, tmp_path):
    design, deployment = deployed("linux")
    source, pip = copy_of(deployment, tmp_path / "fw") / "python", [sys.executable, "-m", "pip"]
    # Built with the tools that are here, so that the test needs no network.
    offline = ["--no-index", "--quiet", "--disable-pip-version-check"]
    tools = {"PATH": f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(
        [*pip, "wheel", *offline, "--no-deps", "--no-build-isolation", "-w", tmp_path, source],
        env=os.environ | tools,
        check=True,
    )
    venv.create(tmp_path / "board")
    python, (packages,) = tmp_path / "board/bin/python", tmp_path.glob("board/lib/*/site-packages")
    for entry in Path(np.__file__).parents[1].glob("numpy*"):
        if entry.name in {"numpy", "numpy.libs"} or entry.name.startswith("numpy-"):
            (packages / entry.name).symlink_to(entry)
    subprocess.run(
        [*pip, "--python", python, "install", *offline, *tmp_path.glob("*.whl")], check=True
    )
    shutil.rmtree(tmp_path / "fw")
    script = """import importlib.util, json, oscillator_tight as package
controller, written = package.Controller(), []
u = controller.step([1, -2, 3]).tolist()
package.run(controller, lambda: [0, 0, 0], written.append, rate=10, seconds=0.3)
others = [name for name in ("scipy", "srhc", "srhc_runtime") if importlib.util.find_spec(name)]
print(json.dumps([u, len(written), others]))"""

    done = subprocess.run([python, "-I", "-c", script], capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    u, steps, others = json.loads(done.stdout)
    assert u == pytest.approx(srhc.build(design).step([1, -2, 3]), abs=0.01)
    assert steps >= 1 and others == []
