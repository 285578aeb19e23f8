"""Labels that match across case, accents, punctuation and zero padding."""

import datetime
import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from quaranta._errors import QuarantaError, suggestion

_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
_ACCENTS = re.compile("[\u0300-\u036f]")
_BETWEEN_DIGITS = re.compile(r"(?<=\d)[\W_]+(?=\d)")
_WHOLE = re.compile(r"(\d+)(?:\.0+)?")
_LONGEST = 500  # longer text is no label, and is not worth the time
_TOTALS = {"total", "totals", "totale", "grandtotal", "all", "allages", "sum", "gesamt", "overall"}
_TOTALS |= {"allage", "allagegroups", "allgroups", "allpersons", "allsexes", "bothsexes", "alle"}
_TOTALS |= {"insgesamt", "totaal", "todos", "todas", "tutti", "tous", "tousages", "ensemble"}
_NATIONS = {"us", "usa", "unitedstates", "national", "nationwide", "nacional", "bundesgebiet"}


def as_text(cell: object) -> str:
    """A cell as its owner would type it: 7.0 from a spreadsheet is "7"."""
    if isinstance(cell, str):
        return cell.strip().strip("\ufeff\u200b").strip()
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return str(cell)


def fold(label: object) -> str:
    """A label without case, accents or punctuation. "1-4", "14" and "14+" stay apart."""
    text = as_text(label)
    if len(text) > _LONGEST:
        return text
    if whole := _WHOLE.fullmatch(text):
        return whole[1].lstrip("0") or "0"
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold()))
    plain = _BETWEEN_DIGITS.sub("\0", plain.translate(_PLAIN_LETTERS))
    kept = (c for c in plain if c in "\0+<>" or unicodedata.category(c)[0] in "LNM")
    return "".join(kept).replace("\0", "-") or text


def is_total(label: object) -> bool:
    return fold(label) in _TOTALS


def is_nation(label: object) -> bool:
    """Whether it is a label that tables give to the sum of their regions."""
    return is_total(label) or fold(label) in _NATIONS


def identifier(name: str) -> str:
    """A column's name as expressions spell it: "ICU beds" is ICU_beds."""
    text = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", name)).strip("_")
    return text if text.isidentifier() else f"_{text}"


class Labels:
    """Names in order, with other spellings (aliases) that lead to their positions."""

    def __init__(self, names: Sequence[str], aliases: Mapping[str, int] | None = None) -> None:
        self.names = tuple(names)
        self.aliases = dict(aliases or {})
        self._exact = self.aliases | {name: i for i, name in enumerate(self.names)}
        self._folded = _by_fold(self.aliases.items()) | _by_fold(
            (name, i) for i, name in enumerate(self.names)
        )

    def find(self, text: object) -> int | None:
        """The position of a label, or None if it is unknown or could be either of two."""
        exact = self._exact.get(as_text(text))
        return exact if exact is not None else self._folded.get(fold(text))

    def suggest(self, text: object) -> str:
        """A sentence that offers the nearest name."""
        return suggestion(as_text(text), self.names)

    def __len__(self) -> int:
        return len(self.names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Labels) and self._exact == other._exact

    def __hash__(self) -> int:
        return hash(self.names)

    def __repr__(self) -> str:
        return f"Labels({self.names!r})"


def _by_fold(pairs: Iterable[tuple[str, int]]) -> dict[str, int | None]:
    found: dict[str, int | None] = {}
    for text, position in pairs:
        key = fold(text)
        found[key] = position if found.get(key, position) == position else None
    return found


def unmatched(file: str, wrong: Sequence[str], known: Labels, what: str) -> QuarantaError:
    """The error for labels that the study lacks, each with the nearest that it has."""
    shown = []
    for label in wrong[:8]:
        close = difflib.get_close_matches(label, known.names, n=1)
        shown.append(f'"{label}"' + (f' (did you mean "{close[0]}"?)' if close else ""))
    rest = f" and {len(wrong) - 8} more" if len(wrong) > 8 else ""
    examples = ", ".join(f'"{name}"' for name in known.names[:4])
    codes = ""
    if all(label.isdigit() for label in wrong) and not known.names[0].isdigit() and what != "group":
        codes = " If the table of regions has these codes in a column, name it under `levels:`."
    return QuarantaError(
        f"{file}: no {what} of the study matches {', '.join(shown)}{rest}. The study has "
        f"{examples}{' and others' if len(known) > 4 else ''}. Map labels with `rename:`, or "
        f"leave them out with `ignore:` or `where:`.{codes}"
    )


class Relabelling:
    """A study's `ignore:` and `rename:` for one file."""

    def __init__(self, ignore: Sequence[str | int], rename: Mapping[str | int, str | int]) -> None:
        self._ignored = {fold(label) for label in ignore}
        self._renamed = {fold(old): as_text(new) for old, new in rename.items()}

    def ignores(self, label: str) -> bool:
        return bool(self._ignored) and fold(label) in self._ignored

    def name(self, label: str) -> str:
        return self._renamed.get(fold(label), label) if self._renamed else label

    def positions(self, found: Sequence[str], known: Labels, file: str, what: str) -> list[int]:
        """Where each label stands among `known`; -1 if ignored. Any other is an error."""
        indices = [-1 if self.ignores(label) else known.find(self.name(label)) for label in found]
        if wrong := [label for label, at in zip(found, indices, strict=True) if at is None]:
            raise unmatched(file, wrong, known, what)
        return [at for at in indices if at is not None]
