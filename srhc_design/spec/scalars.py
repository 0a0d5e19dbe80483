"""Single values: numbers, switches and choices. A mistake is a ValueError, without the key."""

import difflib
import math
import re
import reprlib
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np

# Stricter than float(), which takes "1_000" and the digits of every script. The d is Fortran's.
NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE)


def describe(value: object) -> str:
    """Name a value briefly, for a message."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, str):
        return f"the text {quote(value)}"
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple | np.ndarray):
        return "a list"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number of over 30 digits"
    return "nothing" if value is None else reprlib.repr(value)


def quote(text: str) -> str:
    """Quote the user's text, shortened and with control characters made visible."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def check_decoded(text: str) -> None:
    """Refuse text in which the decoder had to leave a gap."""
    if "\ufffd" in text:
        raise ValueError(f"{quote(text)} has a character in an unknown encoding; save as UTF-8")


def number_from_text(text: str) -> float:
    """Read a number written with a decimal point."""
    text = text.strip().replace("−", "-")
    if NUMBER.fullmatch(text):
        return float(text.lower().replace("d", "e"))
    if NOT_FINITE.fullmatch(text):
        return float(text)
    if re.fullmatch(r"[+-]?[0-9][0-9.,]*", text):
        raise ValueError(
            f"{quote(text)} is ambiguous; write a decimal point and no thousands separator"
        )
    raise ValueError(f"{quote(text)} is not a number")


def real_number(value: object) -> float:
    """Convert to a float, refusing what Python would convert all too readily."""
    if isinstance(value, str):
        return number_from_text(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"expected a real number, got {describe(value)}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError("the number is too large") from None


def finite_number(value: object) -> float:
    """Convert to a finite float."""
    number = real_number(value)
    if not math.isfinite(number):
        raise ValueError(f"must be finite, got {number}")
    return number


def whole_number(value: object) -> int:
    """Convert to an int; 1e3 and 10.0 are whole numbers too."""
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if isinstance(value, str) and re.fullmatch(r"[0-9]{1,30}", value):
        return int(value)
    if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,3}\.000\s*", value):
        raise ValueError(f"{quote(value)} is ambiguous; write no thousands separator")
    number = finite_number(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, got {number!r}")
    return int(number)


def switch(value: object) -> bool:
    """Accept true or false, and no number in their place."""
    if isinstance(value, str) and value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, got {describe(value)}")
    return value


def fold(word: str) -> str:
    """Reduce a name to its letters, so that "Half Space" is "half-space"."""
    return re.sub(r"[\s_-]", "", word).casefold()


def nearest(word: str, known: Sequence[str], cutoff: float = 0.6) -> str | None:
    """Find the known name that `word` most resembles, if any is close."""
    by_fold = {fold(name): name for name in known}
    matches = difflib.get_close_matches(fold(word[:100]), by_fold, n=1, cutoff=cutoff)
    return by_fold[matches[0]] if matches else None


def one_of(value: object, options: Sequence[str]) -> str:
    """Match a choice whatever its letter case, and return our spelling of it."""
    hint = ""
    if isinstance(value, str):
        for option in options:
            if fold(value) == fold(option):
                return option
        if guess := nearest(value, options):
            hint = f'; did you mean "{guess}"?'
    listed = ", ".join(f'"{option}"' for option in options)
    raise ValueError(f"must be one of {listed}, got {describe(value)}{hint}")
