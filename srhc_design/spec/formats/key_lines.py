"""The line on which each key of a spec file stands. The parsers do not keep that."""

import re
from collections import Counter
from typing import TypeAlias

KeyPath: TypeAlias = tuple[str | int, ...]

_KEY = r"""["']?[^\W\d][\w ."'-]*+"""
_TOML_LINE = re.compile(rf"\s*(?:(\[\[?)\s*(?!nan|inf\b|true|false)({_KEY})\]|({_KEY})=)")
_JSON_TOKEN = re.compile(r'"((?:[^"\\]|\\.)*+)"(\s*:)?|[{}\n]')


def toml_key_lines(text: str) -> dict[KeyPath, int]:
    """Map the path of each table and key to its line, from 1."""
    lines: dict[KeyPath, int] = {}
    table: KeyPath = ()
    repeats: Counter[KeyPath] = Counter()
    for number, line in enumerate(text.split("\n"), 1):
        if not (match := _TOML_LINE.match(line)):
            continue
        bracket, header, key = match.groups()
        path: KeyPath = tuple(part.strip(" \"'") for part in (header or key).split("."))
        if bracket == "[[":
            repeats[path] += 1
            path = (*path, repeats[path] - 1)
        if bracket:
            table = path
        else:
            path = (*table, *path)
        for length in range(1, len(path) + 1):
            lines.setdefault(path[:length], number)
    return lines


def json_key_lines(text: str) -> dict[KeyPath, int]:
    """Map the path of each key to its line, from 1; for a repeated key, the last."""
    lines: dict[KeyPath, int] = {}
    tables: list[KeyPath] = []
    opened: Counter[KeyPath] = Counter()
    key: KeyPath = ()
    number, in_list = 1, False
    for token in _JSON_TOKEN.finditer(text):
        if token[2]:
            key = (*tables[-1], token[1])
            lines[key] = number
            in_list = text[token.end() : token.end() + 200].lstrip().startswith("[")
        elif token[0] == "{":
            tables.append((*key, opened[key]) if in_list else key)
            lines.setdefault(tables[-1], number)
            opened[key] += 1
        elif token[0] == "}":
            key = tables.pop()
            if in_list := bool(key) and isinstance(key[-1], int):
                key = key[:-1]
        number += token[0].count("\n")
    lines.pop((), None)
    return lines
