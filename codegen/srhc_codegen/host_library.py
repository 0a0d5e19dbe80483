"""A design's C library, arranged to compile quickly on this machine."""

import os
import re
import shutil
from pathlib import Path, PurePosixPath

from srhc_codegen.c_text import Files
from srhc_codegen.cache import cached
from srhc_codegen.folder import write_files
from srhc_codegen.project import Library
from srhc_codegen.toolchain import cmake_build, compiler, host_target
from srhc_design.blueprint import Blueprint

_ARCHIVE = "libsrhc.a"
_PROBLEM_DATA = re.compile(r"solver/(cpg_\w+|workspace)\.c")
_INCLUDE = re.compile(r'#\s*include\s*["<]([^">]+)[">]')


class HostLibrary(Library):
    """The library under the name `srhc`, with its third-party solver compiled apart.

    OSQP's own code is then the same for every design, and it is most of what there is to compile.
    """

    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__(blueprint)
        self.name = "srhc"

    def files(self) -> Files:
        files = self._sources()
        apart = {
            path: files.pop(path)
            for path in sorted(files)
            if re.fullmatch(r"solver/.*\.c", path) and not _PROBLEM_DATA.fullmatch(path)
        }
        files = self._with_cmake(files)
        if apart:
            archive = _archive(self._with_cmake(_with_headers(apart, files))).as_posix()
            files["CMakeLists.txt"] += f"target_link_libraries(srhc PRIVATE [==[{archive}]==] m)\n"
        return files


def _with_headers(sources: Files, others: Files) -> Files:
    by_name = {PurePosixPath(path).name: path for path in others}
    needed, unread = dict(sources), list(sources.values())
    while unread:
        for name in _INCLUDE.findall(unread.pop()):
            if (path := by_name.pop(name, None)) is not None:
                needed[path] = others[path]
                unread.append(others[path])
    return needed


def _archive(project: Files) -> Path:
    native_flag, target = host_target(compiler("C"))
    definitions = {
        "CMAKE_C_FLAGS": f"{os.environ.get('CFLAGS', '')} {native_flag}",
        "CMAKE_C_VISIBILITY_PRESET": "hidden",
        "CMAKE_POSITION_INDEPENDENT_CODE": "ON",
    }

    def make(folder: Path) -> None:
        write_files(folder / "project", project)
        cmake_build(folder / "project", folder / "build", definitions)
        (folder / "build" / _ARCHIVE).rename(folder / _ARCHIVE)
        shutil.rmtree(folder / "build")

    content = (sorted(project.items()), definitions, target)
    return cached("solver", content, _ARCHIVE, make) / _ARCHIVE
