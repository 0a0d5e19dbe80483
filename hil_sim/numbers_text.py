"""Numbers as a reader wants them."""

import math


def number(value: float, digits: int = 4) -> str:
    """Round to significant digits, with an exponent only for the very large and very small."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10**digits <= abs(rounded) < 1e7 else f"{rounded:.{digits}g}"


def percent(share: float) -> str:
    """Never round something to nothing, nor nearly all to all."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < share < 1 else f"{100 * share:.1f}".removesuffix(".0") + "%"


def duration(seconds: float) -> str:
    """Three significant figures in a fitting unit, or a dash for NaN."""
    if not math.isfinite(seconds):
        return "-"
    rounded = float(f"{seconds:.3g}")
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if abs(rounded) >= size:
            return f"{rounded / size:g} {unit}"
    return f"{rounded * 1e9:g} ns"
