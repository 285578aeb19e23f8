"""The error and the warning that users see, and help with wording them."""

import difflib
import math
from collections.abc import Iterable
from typing import Any, Self


class QuarantaError(ValueError):
    """A mistake in a study, a data file or an argument. The message says where, and the mend.

    Examples:
        >>> import quaranta
        >>> try:
        ...     quaranta.run("italy-exit", parameters={"alhpa": 0.4})
        ... except quaranta.QuarantaError as error:
        ...     print('Did you mean "alpha"?' in str(error))
        True
    """


class QuarantaWarning(UserWarning):
    """Something that did not stop the work but bears on how far to trust its result.

    Examples:
        >>> import warnings
        >>> import quaranta
        >>> with warnings.catch_warnings(action="ignore", category=quaranta.QuarantaWarning):
        ...     result = quaranta.run("italy-ages")
        >>> kept = quaranta.about(result).warnings  # the result still lists them
    """


class Caveat(str):
    """A warning's text, with its severity: the share of the answer that it could change.

    From 1, the answer may be plainly wrong. A warning that is plain text counts as `UNSIZED`.
    """

    severity: float

    def __new__(cls, text: str, severity: float) -> Self:
        caveat = super().__new__(cls, text)
        caveat.severity = float(severity) if math.isfinite(severity) else 1.0
        return caveat

    def __reduce__(self) -> tuple[Any, ...]:
        return Caveat, (str(self), self.severity)


UNSIZED = 0.05
_ROUTINE_BELOW = 0.005


def serious(text: str) -> Caveat:
    """A warning that the answer may be plainly wrong."""
    return Caveat(text, 1.0)


def routine(text: str) -> Caveat:
    """A note on something that was handled by rule, and should not change the answer."""
    return Caveat(text, 0.0)


def severity_of(warning: str) -> float:
    return warning.severity if isinstance(warning, Caveat) else UNSIZED


def is_routine(warning: str) -> bool:
    return severity_of(warning) < _ROUTINE_BELOW


def ranked(warnings: Iterable[str]) -> list[Caveat]:
    """Each warning once, with those that could change the answer most first."""
    unique = (Caveat(text, severity_of(text)) for text in dict.fromkeys(warnings))
    return sorted(unique, key=severity_of, reverse=True)


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quoted names for a message, cut short when there are many."""
    quoted = [f'"{name}"' for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    folded = {name.casefold(): name for name in reversed(names)}
    close = difflib.get_close_matches(wrong.casefold(), folded, n=1)
    if close:
        return f'Did you mean "{folded[close[0]]}"?'
    return f"Choose from {listing(names)}." if names else "None is declared."
