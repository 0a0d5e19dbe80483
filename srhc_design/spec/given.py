"""The tables as the user gave them, detached from files, foreign objects and later changes."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from srhc_design.spec.entries import to_array
from srhc_design.spec.limits import MAX_EVENTS
from srhc_design.spec.rules import ArrayRule, Table, Unreadable, nested_table
from srhc_design.spec.schema import Schema


def detach(tables: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Copy the tables, with every array read in and every None left out.

    Nothing is raised: a value that cannot be read becomes an `Unreadable`.
    """
    return _table(tables, Schema, folder)


def _table(given: Mapping[Any, Any], table: type[Table], folder: Path) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in given.items():
        if key not in table.model_fields:
            result[str(key)] = None
        elif value is not None:
            try:
                result[key] = _value(value, table, key, folder)
            except ValueError as error:
                result[key] = Unreadable(str(error))
    return result


def _value(value: Any, table: type[Table], key: str, folder: Path) -> Any:
    if isinstance(value, Unreadable):
        return value
    if inner := nested_table(table, key):
        if isinstance(value, list | tuple):
            if len(value) > MAX_EVENTS:
                raise ValueError(f"has {len(value):,} entries; the limit is {MAX_EVENTS:,}")
            return [_table(v, inner, folder) if isinstance(v, Mapping) else v for v in value]
        return _table(value, inner, folder) if isinstance(value, Mapping) else value
    if any(isinstance(rule, ArrayRule) for rule in table.model_fields[key].metadata):
        return value if isinstance(value, str) and key == "saturation" else to_array(value)
    if isinstance(value, np.generic | np.ndarray) and value.ndim <= 1:
        value = value.tolist()
    if isinstance(value, Real) and not isinstance(value, int | float):
        return float(value)
    return list(value) if isinstance(value, list | tuple) else value


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `changes` over `base`, table by table. `detach` then drops the keys set to None."""
    result = dict(base)
    for key, change in changes.items():
        both_tables = isinstance(change, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], change) if both_tables else change
    return result


def plain(value: Any) -> Any:
    """Copy detached tables into the types that JSON has."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value
