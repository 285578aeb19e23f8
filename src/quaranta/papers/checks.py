"""The tests that a claim is judged by. Each carries its margin in words, for the report."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

_USUAL_MARGIN = 0.05  # of the paper's value


@dataclass(frozen=True)
class Check:
    passed: bool
    margin: str


def near(ours: Any, printed: float, within: float | None = None, *, of: str = "") -> Check:
    """Whether ours is `within` this much of the paper's, or else within 5%.

    `of` says in words what it is compared with, where the number would not tell.
    """
    allowed = _USUAL_MARGIN * abs(printed) if within is None else within
    size = f"{_USUAL_MARGIN:.0%}" if within is None else _written(within)
    return Check(
        bool(abs(ours - printed) <= allowed), f"within {size} of {of or _written(printed)}"
    )


def holds(condition: Any, statement: str) -> Check:
    """An inequality, which is given no allowance."""
    return Check(bool(condition), statement)


def both(first: Check, second: Check) -> Check:
    return Check(first.passed and second.passed, f"{first.margin} and {second.margin}")


def verdict(checks: Iterable[Check]) -> str:
    passed = [check.passed for check in checks]
    if not passed:
        return "cannot be checked"
    return "agrees" if all(passed) else "in part" if any(passed) else "differs"


def margin(checks: Iterable[Check]) -> str:
    return "; ".join(dict.fromkeys(check.margin for check in checks))


def _written(number: float) -> str:
    return f"{number:,f}".rstrip("0").rstrip(".").replace("-", "−")
