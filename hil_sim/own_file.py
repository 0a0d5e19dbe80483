"""Writing one file, whole or not at all, and never over a file that srhc did not write."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from srhc_runtime.errors import SpecError

PathName: TypeAlias = str | os.PathLike[str]


def as_path(path: PathName) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise SpecError(f"path: expected the name of a file, not {path!r:.60}")
    return Path(path)


def check_writable(path: Path, is_ours: Callable[[Path], bool]) -> None:
    """Refuse a path that `writing` would refuse. Nothing is changed."""
    try:
        file = Path(os.path.realpath(path))
        if file.is_dir():
            raise SpecError(f"{path}: this is a folder; name a file")
        if os.path.lexists(file) and not (
            file.is_file() and (file.stat().st_size == 0 or is_ours(file))
        ):
            raise SpecError(
                f"{path}: this file exists, and srhc did not write it, so it was left alone. "
                "Move it, or choose another name."
            )
        folder = next(parent for parent in file.parents if os.path.lexists(parent))
        if not folder.is_dir():
            raise SpecError(f"{path}: cannot write there: {folder} is not a folder")
        for needed in (folder, file) if file.exists() else (folder,):
            if not os.access(needed, os.W_OK):
                raise SpecError(f"{path}: cannot write there: {needed} is read-only")
    except OSError as error:
        raise SpecError(f"{path}: cannot write there: {error.strerror}") from error


@contextmanager
def writing(path: Path, is_ours: Callable[[Path], bool]) -> Iterator[BinaryIO]:
    """Yield a stream whose content takes the place of `path` if all goes well."""
    check_writable(path, is_ours)
    file = Path(os.path.realpath(path))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".srhc-", dir=file.parent) as scratch:
            partial = Path(scratch) / "partial"
            with partial.open("wb") as stream:
                yield stream
            check_writable(path, is_ours)  # a large file takes long enough for another to appear
            partial.replace(file)
    except OSError as error:
        raise SpecError(f"{path}: cannot write there: {error.strerror}") from error


def begins_with(file: Path, mark: str) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(mark)) == mark.encode()
