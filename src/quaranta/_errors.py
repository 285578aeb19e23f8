"""The error and the warning that users see, and help with wording them."""

import difflib
from collections.abc import Iterable


class QuarantaError(ValueError):
    """A mistake in a study, a data file or an argument. The message says where, and the mend."""


class QuarantaWarning(UserWarning):
    """Something that did not stop the work but bears on how far to trust its result."""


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
