"""Plain spellings of the characters that an output's encoding lacks, such as a minus sign."""

import codecs
import sys
import unicodedata

SPELL_OUT = "quaranta.spell_out"  # the name of an error handler for encoding
_PLAIN = {
    **dict.fromkeys("−–─", "-"),
    **dict.fromkeys("×·", "*"),
    **dict.fromkeys("÷∕", "/"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”«»", '"'),
    **dict.fromkeys("\u200b\u2060\ufeff", ""),
    **{"—": "--", "±": "+/-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->", "←": "<-"},
    **{"∞": "infinity", "√": "sqrt", "©": "(c)", "Σ": "sum", "λ": "lambda", "µ": "u"},
}


def printable(text: str) -> str:
    """The text as standard output will show it, so that a table can be laid out around it."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _spelling(letter: str, before: str) -> str:
    if letter in _PLAIN:
        return _PLAIN[letter]
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK") and " LETTER " in name:
        word = name.partition(" LETTER ")[2].split(" WITH ")[0].split()[-1]
        return word.capitalize() if letter.isupper() else word.lower()
    parts = [_PLAIN.get(part, part) for part in unicodedata.normalize("NFKD", letter)]
    bare = "".join(part for part in parts if not any(map(unicodedata.combining, part)))
    if not bare.isascii():  # An escape, unlike a question mark, keeps two names apart.
        return letter.encode("ascii", "backslashreplace").decode()
    return "^" + bare if _is_raised(letter) and not _is_raised(before) else bare


def _is_raised(letter: str) -> bool:
    return bool(letter) and unicodedata.decomposition(letter).startswith("<super>")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object
    spelt = [_spelling(text[i], text[i - 1 : i]) for i in range(error.start, error.end)]
    return "".join(spelt), error.end


codecs.register_error(SPELL_OUT, _spell_out)
