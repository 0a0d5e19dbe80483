"""Generating into a folder never loses a file that srhc did not write."""

import json
import os

import pytest

import srhc
from srhc_codegen import folder as folders
from srhc_codegen.folder import update_folder
from support.c_tools import contents
from support.command import run_srhc
from support.controllers import tight

OLD = {"README.md": "old", "src/kept.c": "same", "solver/deep/gone.c": "old"}
NEW = {"README.md": "new", "src/kept.c": "same", "src/added.c": "new"}


def texts(folder):
    return {path: text.decode() for path, text in contents(folder).items() if path[0] != "."}


def test_a_change_of_back_end_leaves_a_fresh_project_and_the_users_files(tmp_path):
    srhc.generate(tight("osqp"), tmp_path / "used")
    (tmp_path / "used/solver/mine.c").write_text("mine")
    srhc.generate(tight("structured"), tmp_path / "used")
    fresh = contents(srhc.generate(tight("structured"), tmp_path / "fresh"))
    assert contents(tmp_path / "used") == fresh | {"solver/mine.c": b"mine"}


def test_an_unchanged_file_is_not_touched_and_an_emptied_folder_goes(tmp_path):
    update_folder(tmp_path, OLD)
    os.utime(tmp_path / "src/kept.c", (0, 0))
    update_folder(tmp_path, NEW)
    assert texts(tmp_path) == NEW
    assert (tmp_path / "src/kept.c").stat().st_mtime == 0
    assert not (tmp_path / "solver").exists()


def link_elsewhere(path):
    path.unlink(missing_ok=True)
    (path.parents[1] / "target").write_text("old")
    path.symlink_to(path.parents[1] / "target")


@pytest.mark.parametrize(
    ("path", "obstruct"),
    [
        ("README.md", lambda path: path.write_text("edited")),
        ("README.md", link_elsewhere),
        ("src/added.c", lambda path: path.write_text("mine")),
        ("src/added.c", lambda path: path.mkdir()),
        ("src/added.c", lambda path: path.symlink_to("nowhere")),
    ],
    ids=["edited", "linked", "not ours", "a folder", "a dangling link"],
)
def test_a_file_in_the_way_is_named_and_nothing_changes(tmp_path, path, obstruct):
    update_folder(tmp_path / "out", OLD)
    obstruct(tmp_path / "out" / path)
    before = contents(tmp_path)
    with pytest.raises(srhc.SpecError, match=f"nothing was written.*{path}"):
        update_folder(tmp_path / "out", NEW)
    assert contents(tmp_path) == before


def test_an_edited_file_that_is_no_longer_needed_stays(tmp_path):
    update_folder(tmp_path, OLD)
    (tmp_path / "solver/deep/gone.c").write_text("edited")
    update_folder(tmp_path, NEW)
    assert texts(tmp_path) == NEW | {"solver/deep/gone.c": "edited"}


@pytest.mark.parametrize("writes", [1, 2, 3])
@pytest.mark.parametrize("then", [OLD, NEW], ids=["undone", "finished"])
def test_an_interrupted_update_is_mended_by_the_next(tmp_path, monkeypatch, writes, then):
    update_folder(tmp_path, OLD)
    write, allowed = folders._write, iter(range(writes))

    def interrupted(file, content):
        write(file, content if (finish := next(allowed, None) is not None) else b"half")
        if not finish:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folders, "_write", interrupted)
        update_folder(tmp_path, NEW)
    update_folder(tmp_path, then)
    assert texts(tmp_path) == then
    assert len(contents(tmp_path)) == len(then) + 1


def test_a_manifest_cannot_claim_a_file_outside_its_folder(tmp_path):
    update_folder(tmp_path / "out", OLD)
    (tmp_path / "outside").write_text("old")
    manifest = tmp_path / "out/.srhc-files.json"
    listed = json.loads(manifest.read_text())
    for path in ("../outside", str(tmp_path / "outside")):
        listed["files"][path] = listed["files"]["README.md"]
    manifest.write_text(json.dumps(listed))
    update_folder(tmp_path / "out", NEW)
    assert (tmp_path / "outside").read_text() == "old"


@pytest.mark.parametrize("damage", ["", "[]", '{"files": {"a": 1}}', "<<<<<<< HEAD"])
def test_a_damaged_manifest_is_refused_and_can_be_deleted(tmp_path, damage):
    update_folder(tmp_path, OLD)
    (tmp_path / ".srhc-files.json").write_text(damage)
    with pytest.raises(srhc.SpecError, match="damaged"):
        update_folder(tmp_path, OLD)
    (tmp_path / ".srhc-files.json").unlink()
    update_folder(tmp_path, OLD)
    assert texts(tmp_path) == OLD


@pytest.mark.parametrize("directory", [None, 3, "", "a\0b", "file", "file/below"])
def test_a_bad_directory_is_refused_before_any_work(tmp_path, monkeypatch, directory):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SRHC_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "file").write_text("mine")
    with pytest.raises(srhc.SpecError, match=r"^directory: "):
        srhc.generate(tight("osqp"), directory)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_the_command_refuses_to_overwrite_a_project_of_the_users(tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(tight("structured").spec.to_dict()))
    (tmp_path / "CMakeLists.txt").write_text("mine")
    done = run_srhc("generate", "spec.json", "-o", ".", cwd=tmp_path)
    assert done.returncode == 2
    assert "CMakeLists.txt" in done.stderr
    assert "Traceback" not in done.stderr
    assert contents(tmp_path).keys() == {"spec.json", "CMakeLists.txt"}
