"""Writing into a user's folder without losing anything of theirs."""

import hashlib
import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath

from srhc_runtime.errors import SpecError

_MANIFEST = ".srhc-files.json"


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    """Write into a scratch folder that is ours."""
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(text.encode())


def update_folder(
    folder: Path, files: Mapping[str, str], *, users_own: Collection[str] = ()
) -> None:
    """Make `folder` hold `files`, or change nothing and say why not.

    A manifest records what was written. Only a file that still has the recorded content is ever
    replaced or removed. Files in `users_own` are written once and then left alone.
    """
    wanted = {path: text for path, text in files.items() if path not in users_own}
    try:
        recorded = _read_manifest(folder)
        digests = {path: _digest(text.encode()) for path, text in wanted.items()}
        found = {path: _state(folder, path) for path in {*wanted, *recorded}}
        ours = {path for path in recorded if found[path] in recorded[path]}
        blocked = [p for p in wanted if found[p] not in {None, digests[p]} and p not in ours]
        if blocked:
            raise SpecError(
                f"{folder}: nothing was written, because that would overwrite files that srhc did "
                f"not write, or that were changed since: {', '.join(sorted(blocked))}. "
                "Move them, or choose another folder."
            )
        # Recording both versions first lets the next run finish one that was interrupted.
        pending = {path: sorted({found[path] or "", digests.get(path, "")}) for path in ours}
        _write_manifest(folder, {path: [digests[path]] for path in wanted} | pending)
        for path, text in files.items():
            absent = not os.path.lexists(folder / path)
            if absent or (path in wanted and found[path] != digests[path]):
                _replace(folder / path, text)
        for path in ours - set(files):
            (folder / path).unlink()
        _write_manifest(folder, {path: [digests[path]] for path in wanted})
    except OSError as error:
        raise SpecError(f"{folder}: cannot write there: {error}") from error


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _state(folder: Path, path: str) -> str | None:
    """A file's digest; None if it is absent and can be made."""
    for parent in list(PurePosixPath(path).parents)[:-1]:
        if os.path.lexists(folder / parent) and not (folder / parent).is_dir():
            return "obstructed"
    file = folder / path
    if not os.path.lexists(file):
        return None
    return _digest(file.read_bytes()) if file.is_file() and not file.is_symlink() else "no file"


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    if not (folder / _MANIFEST).exists():
        return {}
    try:
        files = json.loads((folder / _MANIFEST).read_bytes())["files"]
        return {
            path: [digest for digest in digests if len(digest) == 64]
            for path, digests in files.items()
            if not PurePosixPath(path).is_absolute() and ".." not in PurePosixPath(path).parts
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        raise SpecError(
            f"{folder / _MANIFEST}: this list of generated files is damaged, so nothing was "
            "written. Delete it, or choose another folder."
        ) from None


def _write_manifest(folder: Path, files: dict[str, list[str]]) -> None:
    _replace(folder / _MANIFEST, json.dumps({"version": 1, "files": files}, indent=1, sort_keys=True))


def _replace(file: Path, text: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    partial = file.with_name(f".{file.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(text.encode())
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)
