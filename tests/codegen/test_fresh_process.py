"""Generation from nothing, in another process: the same bytes, and none of CVXPYgen's habits."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import srhc
from support.c_tools import contents
from support.controllers import BACKENDS, HIGH, LOW, every_backend, tight
from support.oracle import optimum

ESTIMATE = [25.0, 4, -6]
SCRIPT = f"""
import json, sys
import srhc

events, inputs = [], {{}}
watched = ("os.chdir", "os.system", "subprocess.Popen")
sys.addaudithook(lambda name, args: name in watched and events.append(f'{{name}} {{args[:2]}}'))
for backend, tables in json.loads(sys.argv[1]).items():
    design = srhc.design(srhc.Spec(**tables))
    controller = srhc.build(design)
    controller.reset({ESTIMATE})
    inputs[backend] = controller.step({ESTIMATE})[0]
    srhc.generate(design, backend)
with open("facts.json", "w") as file:
    json.dump({{"events": events, "inputs": inputs, "modules": list(sys.modules)}}, file)
"""
# CVXPYgen's default output folder, ours, and the folder that is generated into.
USERS_FILES = ["CPG_code/notes.txt", "generated/notes.txt", "osqp/notes.txt", "osqp/solver/mine.c"]


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    place, shared = tmp_path_factory.mktemp("fresh"), Path(os.environ["SRHC_CACHE_DIR"])
    cache, work = place / "another cache", place / "work"
    for backend in BACKENDS:
        controller = srhc.build(tight(backend))
        srhc.generate(tight(backend), place / "here" / backend)
        # Binaries are named by their sources, so these save time only if the sources do repeat.
        for file in controller._files:
            shutil.copytree(
                file.parent, cache / file.parent.relative_to(shared), dirs_exist_ok=True
            )
    for path in USERS_FILES:
        (work / path).parent.mkdir(parents=True, exist_ok=True)
        (work / path).write_text("mine")
    specs = json.dumps({backend: tight(backend).spec.to_dict() for backend in BACKENDS[::-1]})
    elsewhere = {"SRHC_CACHE_DIR": str(cache), "PYTHONHASHSEED": "12345", "TZ": "UTC-13"}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, specs],
        cwd=work,
        env=os.environ | elsewhere,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert len(list(cache.glob("sources-*/"))) >= len(BACKENDS)
    facts = json.loads((work / "facts.json").read_text())
    return SimpleNamespace(place=place, work=work, printed=done.stdout + done.stderr, **facts)


@every_backend
def test_another_process_with_another_cache_writes_the_same_bytes(fresh, backend):
    here, there = contents(fresh.place / "here" / backend), contents(fresh.work / backend)
    assert len(here) > 25
    assert [path for path in here if here[path] != there.get(path)] == []
    assert {f"{backend}/{path}" for path in there.keys() - here.keys()} <= set(USERS_FILES)


@every_backend
def test_no_file_holds_a_time_or_a_path(fresh, backend):
    stamp = rf"\d\d:\d\d:\d\d|{time.strftime('%Y-%m-%d')}|{re.escape(sys.prefix)}|/tmp/"
    files = contents(fresh.work / backend)
    assert [path for path, text in files.items() if re.search(stamp, text.decode())] == []


def test_no_folder_of_the_user_is_emptied_and_nothing_is_left_lying_about(fresh):
    assert [(fresh.work / path).read_text() for path in USERS_FILES] == ["mine"] * len(USERS_FILES)
    left = {path.name for path in fresh.work.iterdir()}
    assert left == {"CPG_code", "generated", "facts.json", *BACKENDS}


def test_nothing_is_printed(fresh):
    assert fresh.printed == ""


def test_the_working_folder_stays_and_pip_never_runs(fresh):
    assert fresh.events, "the compiler is always asked what it is"
    assert [event for event in fresh.events if re.search(r"^os\.|\bpip\b", event)] == []


def test_julia_is_never_started(fresh):
    assert "cvxpygen" in fresh.modules
    assert {"pdaqp", "juliacall"}.isdisjoint(fresh.modules)


@every_backend
def test_the_very_first_solve_of_a_process_is_right(fresh, backend):
    best = optimum(tight(backend), ESTIMATE).first_input[0]
    assert LOW + 0.1 < best < -0.5
    assert fresh.inputs[backend] == pytest.approx(best, abs=0.01 * (HIGH - LOW) / 2)
