"""Numbers with either decimal mark and any thousands mark."""

import re
from collections.abc import Sequence

import numpy as np

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "missing"}
    | {"-", "--", "–", "—", ".", "..", "...", "…", ":", "?"}
)
_NARROW = str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")
_GAP = "[ '’\xa0\u202f\u2009]"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = f"(?:[{thousands}]|{_GAP})"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}}"
    number = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+−]?(?:{number})(?:[eE][-+−]?\d+)?(?:{_GAP}?%)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_CLEAN = {
    decimal: str.maketrans({decimal: ".", "−": "-"} | dict.fromkeys(other + _GAP[1:-1] + "%"))
    for decimal, other in ((".", ","), (",", "."))
}
_BELOW = re.compile(r"(<=?|≤|less than|fewer than|under)\s*(.+)", re.IGNORECASE)
_ABOVE = re.compile(r"(>=?|≥|more than|over)\s*(.+)|()(.+?)\s*\+", re.IGNORECASE)
_BETWEEN = re.compile(r"(\d[\d.,]*)\s*(?:[-–—]|to)\s*(\d[\d.,]*)")


def is_number(text: str) -> bool:
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def evident_decimal(texts: Sequence[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for text in texts:
        if "." in text or "," in text:
            point, comma = _NUMBER["."].fullmatch(text), _NUMBER[","].fullmatch(text)
            if bool(point) != bool(comma):
                return "." if point else ","
    return None


def first_marked(texts: Sequence[str]) -> str | None:
    return next((text for text in texts if ("." in text or "," in text) and is_number(text)), None)


def parse_numbers(texts: Sequence[str], decimal: str) -> np.ndarray:
    """The texts as numbers, with NaN for a missing value and infinity for what is no number."""
    texts = ["" if text.casefold() in MISSING else text for text in texts]
    if not re.search(rf"[^-+0-9eE{decimal}]", "".join(texts)):
        try:
            return np.array([float(text.replace(",", ".") or "nan") for text in texts])
        except ValueError:
            pass
    return np.array([_parse(text, decimal) for text in texts], dtype=float)


def parse_range(text: str, decimal: str = ".", *, whole: bool = True) -> tuple[float, float] | None:
    """The lowest and the highest that "<5", "≤4", "1-4" or ">100" allows, or None.

    Among `whole` numbers, "<5" ends at 4.
    """

    def number(part: str) -> float:
        value = _parse(part, evident_decimal([part]) or decimal)
        return value if 0 <= value < np.inf else np.nan

    def step(sign: str, bound: float) -> int:
        return int(whole and bound % 1 == 0 and sign not in ("<=", "≤", ">=", "≥", ""))

    low = high = np.nan
    if len(text) > 40:
        return None
    if found := _BELOW.fullmatch(text):
        low, high = 0, (bound := number(found[2])) - step(found[1], bound)
    elif found := _ABOVE.fullmatch(text):
        low, high = (bound := number(found[2] or found[4])) + step(found[1] or "", bound), np.inf
    elif found := _BETWEEN.fullmatch(text):
        low, high = number(found[1]), number(found[2])
    return (low, high) if low <= high else None


def _parse(text: str, decimal: str) -> float:
    text = text.translate(_NARROW)
    if not _NUMBER[decimal].fullmatch(text):
        return np.inf if text else np.nan
    return float(text.translate(_CLEAN[decimal])) / (100 if text.endswith("%") else 1)
