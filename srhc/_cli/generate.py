"""`srhc generate`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from srhc._cli.common import AsJson, SpecPath, design_from, print_json


def generate(
    spec: SpecPath,
    directory: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder.")],
    as_json: AsJson = False,
) -> None:
    """Write the controller as a stand-alone C project."""
    from srhc_codegen.standalone import generate as write_project

    design = design_from(spec)
    folder, name = write_project(design, directory), design.spec.name
    header = folder / "include" / f"{name}.h"
    if as_json:
        print_json(
            {"name": name, "directory": folder, "header": header, "certified": design.certified}
        )
        return
    source, build = shlex.quote(str(folder)), shlex.quote(str(folder / "build"))
    print(f"{design.certificate.verdict}\n\nWrote {folder}. The C interface is {header}.")
    print("To build it and run its self-test:")
    print(f"  cmake -S {source} -B {build} && cmake --build {build} && ctest --test-dir {build}")
