"""Phrases that messages and reviews share."""

BETTER_COORDINATES = (
    "The polynomial of a quickly sampled transfer function does this; give the model in "
    "continuous time, or in physical or modal coordinates."
)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe_mode(value: complex) -> str:
    if abs(value.imag) < 1e-9:
        return f"λ = {value.real:.7g}"
    return f"λ = {value.real + 0:.6g} ± {abs(value.imag):.6g}i (|λ| = {abs(value):.7g})"
