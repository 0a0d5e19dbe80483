"""A quicker version of the step in which CVXPYgen spends nearly all its time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse


@contextmanager
def linear_time_matrices() -> Iterator[None]:
    """CVXPYgen finds each matrix entry's column by a scan in Python. A bisection gives the same
    code, and takes seconds where the scan takes minutes."""
    from cvxpygen.canonicalizer import Canonicalizer

    original = Canonicalizer._set_default_values

    def quick(self: Any, entries: Any, name: str, canon: Any, given: Any, solver: Any) -> Any:
        if name not in {"P", "A"} or solver.dual_var_split:
            return original(self, entries, name, canon, given, solver)
        kept = np.unique(entries.mapping.nonzero()[0])
        entries.mapping = entries.mapping[kept]
        entries.indptr = solver.indptr_obj if name == "P" else solver.indptr_constr[:-1]
        starts = np.searchsorted(kept, entries.indptr)
        values = entries.mapping @ given.flat_usp
        canon.p[name] = sparse.csc_matrix((values, entries.indices[kept], starts), entries.shape)
        return entries, canon

    Canonicalizer._set_default_values = quick
    try:
        yield
    finally:
        Canonicalizer._set_default_values = original
