"""Durations as text."""

import math


def duration(seconds: float) -> str:
    """Three significant figures in a fitting unit, or a dash for NaN."""
    if not math.isfinite(seconds):
        return "-"
    rounded = float(f"{seconds:.3g}")
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if abs(rounded) >= size:
            return f"{rounded / size:g} {unit}"
    return f"{rounded * 1e9:g} ns"
