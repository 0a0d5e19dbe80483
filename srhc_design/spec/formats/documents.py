"""The text of a spec file, TOML or JSON, as tables."""

import json
import re
import tomllib
from typing import Any

from srhc_design.spec.formats.files import check_text_entries
from srhc_design.spec.rules import Unreadable
from srhc_design.spec.scalars import describe, quote

# What a line that does not parse most likely suffers from. The first match is reported.
_HINTS = [
    (r"[“”‘’„]", "use straight quotes"),
    (r"\ufffd", "save the file as UTF-8"),
    (r"−|–", "use a plain hyphen as the minus sign"),
    (r"[=:]\s*[-+]?[0-9]+,[0-9]", "write a decimal point and no thousands separator"),
    (r"[=:]\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r'"[^"]*\\', "write / between folders"),
    (r"^\s*(%|//|;)", "a comment starts with # in TOML, and JSON has none"),
    (r"\[[^\"']*[0-9](;| +[-0-9])", 'put MATLAB notation in quotes, as in "[0 1; -2 -3]"'),
    (r"(?<![0-9\w])\.[0-9]|[0-9]\.(?![0-9\w])", "write a digit on both sides of a decimal point"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
]


def is_json(suffix: str, text: str) -> bool:
    """Tell the format by the suffix, or else by the content: no TOML starts with a brace."""
    return suffix.lower() == ".json" or text.lstrip().startswith("{")


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML."""
    check_text_entries(max(map(text.count, ",\n")))
    if re.search(r"(?:\.[\w\"'-]++){32}", text):  # the parser is quadratic in a key's parts
        raise ValueError("is nested too deeply")
    try:
        return tomllib.loads(_plain_spaces(text))
    except tomllib.TOMLDecodeError as error:
        reason, _, where = str(error).rpartition(" (at ")
        if reason.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
            reason = "this key or table is given twice"
        place = re.match(r"line (\d+), column (\d+)", where)
        if place is None:
            raise ValueError(f"not valid TOML at the end of the file: {reason}") from None
        raise _syntax_error("TOML", reason, text, int(place[1]), int(place[2])) from None
    except RecursionError:
        raise ValueError("is nested too deeply") from None
    except ValueError:
        raise ValueError("has a number with too many digits") from None


def parse_json(text: str) -> dict[str, Any]:
    """Parse JSON. A key that is given twice, which the format allows, becomes a mistake."""
    check_text_entries(text.count(","))
    try:
        tables = json.loads(_plain_spaces(text), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise _syntax_error("JSON", error.msg, text, error.lineno, error.colno) from None
    except RecursionError:
        raise ValueError("is nested too deeply") from None
    except ValueError:
        raise ValueError("has a number with too many digits") from None
    if not isinstance(tables, dict):
        raise ValueError(f"must hold one object with the tables, got {describe(tables)}")
    return tables


def _plain_spaces(text: str) -> str:
    # Text pasted from a web page or a PDF is indented with no-break spaces.
    return text.replace("\xa0", " ")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        table[key] = Unreadable("is given twice") if key in table else value
    return table


def _syntax_error(language: str, reason: str, text: str, line: int, column: int) -> ValueError:
    shown = text.split("\n")[line - 1][max(0, column - 40) : column + 40].strip()
    code = shown.partition("#")[0]
    hint = next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, code)), "")
    before = "\n".join([*text.split("\n")[: line - 1], text.split("\n")[line - 1][:column]])
    if language == "JSON" and re.search(r",\s*[]}]$", before[-200:]):
        hint = "; remove the comma before it"
    return ValueError(
        f"line {line}, column {column}: not valid {language} at {quote(shown)}: "
        f"{reason[:1].lower()}{reason[1:]}{hint}"
    )
