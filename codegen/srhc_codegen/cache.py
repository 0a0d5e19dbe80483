"""A store of built things, named by content and safe to share between processes."""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import platformdirs
from filelock import FileLock

from srhc_runtime.errors import BuildError, SpecError


def cached(kind: str, content: object, product: str, make: Callable[[Path], None]) -> Path:
    """The folder for `content`, filled by `make` unless it already holds the file `product`."""
    root = _root()
    entry = root / f"{kind}-{hashlib.sha256(repr(content).encode()).hexdigest()[:24]}"
    if (entry / product).is_file():
        return entry
    try:
        root.mkdir(parents=True, exist_ok=True)
        # The system drops the lock of a killed process, and an entry appears whole or not at all.
        with FileLock(f"{entry}.lock"):
            if not (entry / product).is_file():
                _fill(entry, make)
    except OSError as error:
        raise BuildError(
            f"cannot build in the cache {root}: {error}. Set SRHC_CACHE_DIR to a writable folder."
        ) from error
    return entry


def _root() -> Path:
    root = Path(os.environ.get("SRHC_CACHE_DIR") or platformdirs.user_cache_path("srhc")).absolute()
    if found := re.search(r'[";$\\\n]', root.as_posix()):
        raise SpecError(
            f"SRHC_CACHE_DIR: CMake cannot build in {root}, whose name holds {found[0]!r}. "
            "Set this variable to another folder."
        )
    return root


def _fill(entry: Path, make: Callable[[Path], None]) -> None:
    for abandoned in [entry, *entry.parent.glob(f"{entry.name}.partial-*")]:
        shutil.rmtree(abandoned, ignore_errors=True)
    # A fresh name, since a killed build's compiler may still be writing to the old one.
    partial = Path(tempfile.mkdtemp(prefix=f"{entry.name}.partial-", dir=entry.parent))
    try:
        make(partial)
        partial.rename(entry)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
