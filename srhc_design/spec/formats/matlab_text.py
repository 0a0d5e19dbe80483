"""Matrices written as in MATLAB, such as "[0 1; -2 -3]". Numbers only: nothing is evaluated."""

import re

from srhc_design.arrays import Array
from srhc_design.spec.entries import to_array
from srhc_design.spec.formats.files import check_text_entries
from srhc_design.spec.limits import MAX_TEXT_ENTRIES
from srhc_design.spec.scalars import number_from_text, quote


def parse_matrix(text: str) -> Array:
    """Read a bracketed matrix, which a final ' transposes, as a two-dimensional array."""
    check_text_entries(max(map(text.count, ",;\n")))
    check_text_entries(len(text.split(maxsplit=MAX_TEXT_ENTRIES)))
    text = re.sub(r"\.\.\.[^\n]*\n?|%[^\n]*", " ", text).strip().removesuffix(";").rstrip()
    match = re.fullmatch(r"\[([^][]*)\](\.?')?", text)
    if not match:
        raise ValueError(
            f'{quote(text)} is not a matrix such as "[0 1; -2 -3]", with one pair of brackets'
            + ("; write nested lists without the quotes" if text.count("[") > 1 else "")
        )
    rows = [row for row in map(str.strip, re.split(r"[;\n]", match[1])) if row]
    matrix = to_array([_row(row, number) for number, row in enumerate(rows, 1)])
    return matrix.T if match[2] else matrix


def _row(row: str, number: int) -> list[float]:
    if re.search(r"[0-9],[0-9]", row) and re.search(r"[0-9]\s+[-+.0-9]", row):
        raise ValueError(
            f"row {number}: {quote(row)} is ambiguous, since its commas may be decimal commas; "
            "write decimal points, and separate entries by commas or by spaces"
        )
    entries = []
    for part in row.removesuffix(",").split(","):
        for word in part.split() or [""]:
            try:
                entries.append(_entry(word))
            except ValueError as error:
                raise ValueError(f"row {number}, column {len(entries) + 1}: {error}") from None
    return entries


def _entry(word: str) -> float:
    if not word:
        raise ValueError("is empty")
    if re.fullmatch(r"0[0-9]+", word):
        raise ValueError(f"{quote(word)} looks like the end of a number with a comma in it")
    try:
        return number_from_text(word)
    except ValueError as error:
        if re.fullmatch(r"[-+0-9.eE]*[0-9][ij]", word):
            raise ValueError(f"{quote(word)} is complex; only real numbers are allowed") from None
        if re.search(r"[-+*/^(:]|pi", word):
            raise ValueError(f"{error}; expressions are not evaluated") from None
        raise
