"""`srhc init`.

An example is the files `<name>.*` of the examples folder, or its subfolder `<name>`.
"""

import difflib
import os
import re
from pathlib import Path
from typing import Annotated

import typer

from srhc._cli.common import AsJson, print_json

_SOURCES = {".toml", ".json", ".csv", ".py", ".c", ".h", ".txt", ".md"}
_DESCRIBED_BY = (".py", ".c", ".toml")  # a program says more about an example than its spec does


def init(
    example: Annotated[
        str, typer.Argument(metavar="[EXAMPLE]", help="The example to start from.")
    ] = "oscillator",
    only_list: Annotated[bool, typer.Option("--list", help="List the examples instead.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented example into this folder, to start from. Nothing is overwritten."""
    folder = _examples_folder()
    examples = _examples(folder)
    if only_list:
        _show({name: _summary(folder, files) for name, files in examples.items()}, as_json)
        return
    name = _chosen(example, list(examples))
    _copy(folder, examples[name])
    if as_json:
        print_json({"example": name, "files": examples[name]})
        return
    print(f"Wrote {', '.join(map(str, examples[name]))}. Next:")
    for command in _next_steps(examples[name]):
        print(f"  {command}")
    print("For the other examples: srhc init --list")


def _examples_folder() -> Path:
    # Found from this file, since an editable install can leave an old copy in site-packages.
    package = Path(__file__).resolve().parents[1]
    packaged = package / "_examples"
    return packaged if packaged.is_dir() else package.parent / "examples"


def _examples(folder: Path) -> dict[str, list[Path]]:
    """Map each example's name to its files, relative to `folder`."""
    examples: dict[str, list[Path]] = {}
    for path in sorted([*folder.glob("*"), *folder.glob("*/*")]):
        file = path.relative_to(folder)
        if path.is_file() and path.suffix in _SOURCES and file != Path("README.md"):
            examples.setdefault(Path(file.parts[0]).stem, []).append(file)
    return examples


def _chosen(given: str, names: list[str]) -> str:
    from srhc_runtime.errors import SpecError

    name = re.sub(r"(\.toml|\.py|/)$", "", given.strip().lower())
    if name in names:
        return name
    hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, names, 1))
    raise SpecError(f"EXAMPLE: there is no {given!r}; the examples are {', '.join(names)}.{hint}")


def _copy(folder: Path, files: list[Path]) -> None:
    from srhc_runtime.errors import SpecError

    in_the_way = [file for file in files if os.path.lexists(file)] + [
        parent
        for parent in {file.parent for file in files}
        if os.path.lexists(parent) and not parent.is_dir()
    ]
    if in_the_way:
        raise SpecError(
            f"{in_the_way[0]} exists already, so nothing was written. Move it, or run this in "
            "another folder."
        )
    for file in files:
        file.parent.mkdir(exist_ok=True)
        with file.open("xb") as copy:
            copy.write((folder / file).read_bytes())


def _next_steps(files: list[Path]) -> list[str]:
    for file in files:
        if file.suffix == ".py":
            return [f"python {file}"]
        if file.name == "CMakeLists.txt":
            return [f"follow the steps at the top of {file}"]
    specs = [file for file in files if file.suffix == ".toml"]
    return [f"srhc {command} {spec}" for spec in specs for command in ("check", "simulate")]


def _summary(folder: Path, files: list[Path]) -> str:
    """The first sentence of the example's opening comment."""
    for suffix in _DESCRIBED_BY:
        for file in files:
            if file.suffix == suffix:
                lines = (folder / file).read_text("utf-8").split("\n\n")[0].splitlines()
                comment = " ".join(line.strip('#/*" ') for line in lines).strip()
                return re.split(r"(?<=\.) ", comment, maxsplit=1)[0]
    return ""


def _show(summaries: dict[str, str], as_json: bool) -> None:
    import textwrap

    if as_json:
        print_json({"examples": summaries})
        return
    column = max(map(len, summaries), default=0) + 2
    for name, summary in summaries.items():
        print(textwrap.fill(f"{name:{column}}{summary}", 100, subsequent_indent=" " * column))
