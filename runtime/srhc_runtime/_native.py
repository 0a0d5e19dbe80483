"""Loading the compiled extension from wherever it was built."""

import importlib.util
from functools import cache
from pathlib import Path
from types import ModuleType

from srhc_runtime.errors import BuildError


@cache
def load_extension(path: Path) -> ModuleType:
    # Python keeps one module per name, so the name carries the folder, which is named by content.
    spec = importlib.util.spec_from_file_location(f"{path.parent.name}._srhc_native", path)
    if spec is None or spec.loader is None:
        raise BuildError(f"{path} is not a Python extension")
    try:
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    except ImportError as error:
        raise BuildError(f"cannot load {path}; delete its folder to rebuild it: {error}") from error
    return module
