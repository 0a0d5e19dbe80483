"""What every command shares: its spec argument, `--json`, and how errors end it."""

import functools
import json
import math
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ParamSpec

import typer

if TYPE_CHECKING:
    from srhc_design.design import Design

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The spec, a TOML or JSON file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

_Arguments = ParamSpec("_Arguments")


def design_from(path: Path) -> "Design":
    from srhc_design.design import design
    from srhc_design.spec import load

    return design(load(path))


def print_json(facts: Mapping[str, object]) -> None:
    """Print strict JSON: arrays become lists, paths text, and NaN or infinity null."""
    print(json.dumps(_plain(facts), indent=2))


def with_clean_errors(command: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """Exit with 2 for bad input and 1 for any other foreseen failure, with no traceback."""

    @functools.wraps(command)
    def guarded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
        from srhc_runtime.errors import Error, SpecError

        try:
            command(*args, **kwargs)
        except BrokenPipeError:
            raise  # Typer ends quietly when the reader has gone
        except (Error, OSError, MemoryError) as error:
            message = str(error) or "out of memory"
            print(f"error: {message}", file=sys.stderr)
            if kwargs.get("as_json"):
                print_json({"error": message})
            raise typer.Exit(2 if isinstance(error, SpecError) else 1) from None

    return guarded


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
