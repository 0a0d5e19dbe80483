"""Making CVXPYgen write the same code in every process."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def updates_in_a_fixed_order() -> Iterator[None]:
    """CVXPYgen writes its updates in the order of a set of strings, which follows the hash seed."""
    from cvxpygen import utils

    original = utils.analyze_pus

    def ordered(*arguments: Any) -> tuple[list[str], Any]:
        written, never_called = original(*arguments)
        return sorted(written), never_called

    utils.analyze_pus = ordered
    try:
        yield
    finally:
        utils.analyze_pus = original
