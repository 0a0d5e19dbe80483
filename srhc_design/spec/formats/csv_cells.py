"""From CSV text to a grid of cells: finding the delimiter, and what each cell is."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from srhc_design.spec.formats.files import check_text_entries
from srhc_design.spec.limits import MAX_TEXT_ENTRIES
from srhc_design.spec.scalars import NUMBER

# In order of preference: a file with semicolons or tabs may have commas inside its numbers.
_DELIMITERS = ";\t,| "
_COMMENT = re.compile(r"%|//|#(?![A-Z/0]+[!?]|N/A|NV\b|#*$)")  # but not #DIV/0!, #N/A or ####
_NOT_A_LABEL = re.compile(
    r"[-+]?(nan|inf|infinity|pi|[eijlox])|n/?a|null|none|missing|true|false|yes|no|err:\d+|[#=].*",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """The stripped cells of a line, with its number from 1."""

    line: int
    cells: list[str]


class Grid(NamedTuple):
    """The rows that are not blank. `declared` says that the file itself named its delimiter."""

    rows: list[Row]
    delimiter: str
    declared: bool


def split_cells(text: str) -> Grid:
    """Split text into rows of cells, leaving out blank lines and comments."""
    check_text_entries(max(map(text.count, ",;\t|\n")))
    if text.count(" ") > MAX_TEXT_ENTRIES:
        check_text_entries(len(text.split(maxsplit=MAX_TEXT_ENTRIES)))
    lines = ["" if _COMMENT.match(line.strip()) else line for line in text.split("\n")]
    if declaration := re.fullmatch(r'"?sep=([;\t,| ])"? *', lines[0], re.IGNORECASE):
        return Grid(list(_rows(["", *lines[1:]], declaration[1])), declaration[1], True)
    sample = [line[:2000] for line in lines if line.strip(_DELIMITERS)][-20:]
    delimiter = max(_DELIMITERS, key=lambda candidate: _count_numbers(sample, candidate))
    return Grid(list(_rows(lines, delimiter)), delimiter, False)


def _count_numbers(lines: Sequence[str], delimiter: str) -> int:
    cells = (cell.strip().strip('"') for line in lines for cell in line.split(delimiter))
    return sum(bool(NUMBER.fullmatch(cell.replace(",", ".").replace("−", "-"))) for cell in cells)


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip(" ") for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                yield Row(reader.line_num, stripped)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None


def is_label(cell: str) -> bool:
    """Tell a name or a title from a number, even a mistyped or missing one."""
    if cell in ("x", "X"):
        return True
    if _NOT_A_LABEL.fullmatch(cell) or re.fullmatch(r"[OolI][0-9]*[.,][0-9]+|\w+\(.*[0-9]\)", cell):
        return False
    return bool(re.match(r"[\[(]?[^\W\d_]", cell) or re.search(r"[^\W\d_]{4}", cell))


def is_numbering(cells: Sequence[str]) -> bool:
    """Tell whether cells count 0, 1, 2, … or 1, 2, 3, …, as pandas and R number rows."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1))
