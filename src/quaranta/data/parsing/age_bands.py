"""Age bands, in the ways that people write them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from quaranta._errors import QuarantaError
from quaranta.data.parsing.labels import as_text

_NOISE = re.compile(
    r"years?|yrs?|anni|ans?\b|jahren?|jaar|a[ñn]os?|aged?s?_?|old\b|^de\b|^[ya]_?(?=[\dlg])|[yj]$|\s"
)
_AGE = r"(\d{1,3})"
_OLDER = "over|older|above|more|up|pi[uù]|oltre|m[aá]s|mais|plus|älter|mehr|ouder"
# Each pattern, with what to add to its last number to get the first age beyond the band.
_CLOSED = {
    rf"\[{_AGE}[,;]{_AGE}[)\[]": 0,
    rf"{_AGE}(?:-<|to<|tounder|bisunter){_AGE}": 0,
    rf"\[?{_AGE}(?:[-–—_,tàa]|_?to_?|bis|tot|\.\.)[ay]?{_AGE}\]?": 1,
}
_YOUNGEST = {
    rf"(?:<|under|lt|lessthan|unter|menosde|menor(?:es)?de|moinsde|menodi)_?{_AGE}": 0,
    rf"(?:<=|≤|le|upto|bis|finoa|hasta){_AGE}": 1,
}
_OLDEST = {
    rf"{_AGE}_?(?:\+|plus|(?:and|or|&|e|y|o|et|ou|und|en)_?(?:{_OLDER}|\+))": 0,
    rf"(?:>=|≥|ge|ab){_AGE}": 0,
    rf"\[{_AGE},(?:inf)?[)\]]": 0,
    rf"(?:>|over|gt|über|m[aá]sde|plusde|oltre){_AGE}": 1,
}


class Band(NamedTuple):
    """The ages from `start` up to but not including `stop`, which may be infinite."""

    start: int
    stop: float

    def __str__(self) -> str:
        if self.stop == math.inf:
            return f"{self.start}+"
        last = int(self.stop) - 1
        return str(last) if last == self.start else f"{self.start}-{last}"

    def holds(self, other: "Band") -> bool:
        return self.start <= other.start and other.stop <= self.stop


EVERYONE = Band(0, math.inf)


def parse_band(label: object) -> Band | None:
    """The band that "0-19", "70+", "<5", "[5,10)" or "42" stands for, or None."""
    text = _NOISE.sub("", as_text(label).casefold())
    if re.fullmatch(_AGE, text):
        return Band(int(text), int(text) + 1)
    for pattern, extra in _CLOSED.items():
        if (found := re.fullmatch(pattern, text)) and int(found[1]) < int(found[2]) + extra:
            return Band(int(found[1]), int(found[2]) + extra)
    for pattern, extra in _YOUNGEST.items():
        if (found := re.fullmatch(pattern, text)) and int(found[1]) + extra:
            return Band(0, int(found[1]) + extra)
    for pattern, extra in _OLDEST.items():
        if found := re.fullmatch(pattern, text):
            return Band(int(found[1]) + extra, math.inf)
    return None


def parse_bands(labels: Sequence[object], subject: str) -> list[Band]:
    """Bands that do not overlap, or an error that begins with `subject`."""
    bands = []
    for label in labels:
        band = parse_band(label)
        if band is None:
            raise QuarantaError(f'{subject}: "{label}" is not an age band such as 0-19 or 70+.')
        bands.append(band)
    ordered = sorted(bands)
    for younger, older in zip(ordered, ordered[1:], strict=False):  # noqa: RUF007
        if older.start < younger.stop:
            raise QuarantaError(
                f"{subject}: the age bands {younger} and {older} overlap. A band includes both "
                "its ends, as in 0-19 and 20-69."
            )
    return bands


def bands_if_all(labels: Sequence[object], *, touching: bool = False) -> list[Band] | None:
    """The labels as bands that do not overlap, if that is what they all are.

    With `touching`, each may end on the age at which the next begins, as 0-20 and 20-40 do.
    """
    try:
        return parse_bands(labels, "")
    except QuarantaError:
        bands = [band for band in map(parse_band, labels) if band]
    if not touching or len(bands) < len(labels):
        return None
    shorter = [Band(band.start, band.stop - 1) for band in bands]
    whole = Band(min(bands).start, max(shorter).stop)
    return shorter if tiles(shorter, whole) and all(x.start < x.stop for x in shorter) else None


def tiles(parts: Sequence[Band], whole: Band) -> bool:
    """Whether bands that do not overlap make up exactly `whole`."""
    ordered = sorted(parts)
    starts = [band.start for band in ordered] + [whole.stop]
    return starts == [whole.start] + [band.stop for band in ordered]
