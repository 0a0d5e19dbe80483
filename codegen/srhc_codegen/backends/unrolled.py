"""Keeping QOCOGEN's unrolled code affordable to generate and to compile."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

_FUNCTION = re.compile(r"^void (\w+)\(([^)]*)\) \{\n(.*?)^\}", re.DOTALL | re.MULTILINE)
_NOT_STRAIGHT = re.compile(r"\b(?:for|while|return|int|double)\b")
# A statement ends a line, and is not followed by the rest of an if.
_STATEMENT_END = re.compile(r"(?<=[;}]\n)(?! *(?:\}|else))")
_PART_LENGTH = 2000  # characters
_WHOLE = (int, np.integer)
_PATCHING = threading.Lock()


def in_parts(text: str) -> str:
    """Cut each long function of straight-line code into short ones, called in turn.

    A compiler's time and memory grow faster than a function's length. The parts are not static,
    or it would put them back together.
    """
    return _FUNCTION.sub(_cut, text)


def _cut(function: re.Match[str]) -> str:
    name, parameters, body = function.groups()
    if len(body) < 2 * _PART_LENGTH or _NOT_STRAIGHT.search(body):
        return function[0]
    parts = [""]
    for statement in _STATEMENT_END.split(body):
        if len(parts[-1]) > _PART_LENGTH and parts[-1].count("{") == parts[-1].count("}"):
            parts.append("")
        parts[-1] += statement
    arguments = ", ".join(re.findall(r"(\w+)(?:,|$)", parameters))
    calls = "".join(f"   {name}_part{k}({arguments});\n" for k in range(len(parts)))
    defined = (
        f"void {name}_part{k}({parameters}) {{\n{part}}}\n\n" for k, part in enumerate(parts)
    )
    return f"{''.join(defined)}void {name}({parameters}) {{\n{calls}}}"


@contextmanager
def quick_sparse_entries() -> Iterator[None]:
    """Give SciPy's `matrix[i, j]` a fast path, with the same results.

    QOCOGEN reads every entry of its sparse matrices that way, which takes most of its time.
    """
    matrix_type: Any = sparse.csc_matrix

    def entry(matrix: Any, key: Any) -> Any:
        if type(key) is tuple and len(key) == 2 and all(isinstance(i, _WHOLE) for i in key):
            (row, column), (rows, columns) = key, matrix.shape
            if 0 <= row < rows and 0 <= column < columns:
                stored = matrix.indices[matrix.indptr[column] : matrix.indptr[column + 1]]
                if int(row) not in stored.tolist():
                    return matrix.dtype.type(0)
        return general(matrix, key)

    with _PATCHING:
        general = matrix_type.__getitem__
        matrix_type.__getitem__ = entry
        try:
            yield
        finally:
            matrix_type.__getitem__ = general
