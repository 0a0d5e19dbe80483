"""Reading a spec file."""

import os
import tomllib
from pathlib import Path

from srhc_design.spec.names import safe_name
from srhc_design.spec.spec import Spec
from srhc_runtime.errors import SpecError


def load(path: str | os.PathLike[str]) -> Spec:
    """Read a spec from a TOML file."""
    path = Path(path)
    try:
        tables = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise SpecError(f"{path}: {error}") from None
    return Spec(**{"name": safe_name(path.stem), **tables})
