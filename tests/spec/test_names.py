"""A name or a path is made safe or refused, and what is accepted compiles."""

import re
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import srhc
from srhc_codegen.toolchain import cmake_build
from srhc_design.spec.names import safe_name
from support.specs import TOML, refusal, spec

AWKWARD_TEXT = "it's \"*/ $(touch hit) `touch hit` ${X} é"


@pytest.mark.parametrize(
    "name",
    [
        *["my plant", 'a"b', "a*/b", "a\nb", "a;b", "$(x)", "../up", "-o", "2nd", "größe", ""],
        *["int", "class", "math", "size", "uint8", "all", "INTERFACE", "nul", "osqp", "x" * 49],
    ],
)
def test_an_unsafe_name_is_refused_with_one_that_would_do(name):
    message = refusal(spec, name=name)
    assert message.startswith("name: ")
    suggested = re.search(r'"(\w+)" would do$', message)[1]
    assert spec(name=suggested).name == suggested


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.text("int_mC2 .-*/;é文\0", max_size=60))
def test_any_file_name_gives_an_accepted_name(stem):
    name = spec(name=safe_name(stem)).name
    assert re.fullmatch(r"[A-Za-z]\w{0,47}", name, re.ASCII)


@pytest.mark.parametrize(
    ("stem", "name"),
    [("int", "int_controller"), ("2 tanks; $(touch hit)'", "controller_2_tanks_touch_hit")],
)
def test_awkward_names_and_paths_compile_and_run_nothing(tmp_path, monkeypatch, stem, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / AWKWARD_TEXT).mkdir(parents=True)
    path = tmp_path / AWKWARD_TEXT / f"{stem}.toml"
    options = "[solver]\nbackend = 'structured'\n[signals]\ninputs = ['*/ #error injected /*']\n"
    path.write_text(TOML + options)
    project = srhc.generate(srhc.design(srhc.load(path)), path.parent / "out")

    files = [file for file in project.rglob("*") if file.is_file()]
    assert not [file for file in files if "$(touch" in file.read_text()]
    moved = project.rename(tmp_path / "it's here")  # build tools cannot work in just any folder
    cmake_build(moved, moved / "build", {"CMAKE_BUILD_TYPE": "Debug"})
    subprocess.run([moved / "build" / f"{name}_self_test"], check=True, capture_output=True)
    assert not list(tmp_path.rglob("hit"))
