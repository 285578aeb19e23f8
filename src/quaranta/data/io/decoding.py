"""Bytes from any editor, turned into text."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from quaranta._errors import QuarantaError
from quaranta.data.io import limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_SAMPLE = 200_000


def read_bytes(path: Path, file: str) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        limits.check_bytes(path.stat().st_size, file)
        with path.open("rb") as stream:
            raw = stream.read() if path.is_file() else stream.read(limits.MOST_BYTES + 1)
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(limits.MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise QuarantaError(f"{file}: cannot be read: {reason}.") from None
    limits.check_bytes(len(raw), file)
    return raw


def read_text(path: Path) -> str:
    """A text file in any common encoding, with plain line ends."""
    return decode(read_bytes(path, str(path)), str(path))[0]


def decode(raw: bytes, file: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that it was in."""
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    encoding = marked or encoding or _guess(raw, file)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise QuarantaError(
            f'{file}: `encoding: {encoding}` is unknown. Try "utf-8" or "cp1252".'
        ) from None
    except ValueError:
        raise QuarantaError(
            f"{file}: is not text in {encoding}. Save it as UTF-8 text, or name its `encoding:`."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise QuarantaError(f"{file}: is not a text file. Save it as UTF-8 text.")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
    return text.replace("\r", "\n"), encoding


def _guess(raw: bytes, file: str) -> str:
    head = raw[:2000]
    if head.count(0) > len(head) / 5:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        _refuse_mixed(raw, error.start, file)
        start = raw.rfind(b"\n", 0, error.start) + 1
        sample = raw[start : start + _SAMPLE]
        return _code_page(sample if len(sample) < _SAMPLE else sample.rpartition(b"\n")[0])
    return "utf-8"


def _refuse_mixed(raw: bytes, position: int, file: str) -> None:
    """UTF-8 with a stray byte, read in a code page, would have all its other accents garbled."""
    text = raw[max(0, position - _SAMPLE) : position + _SAMPLE].decode("utf-8", "replace")
    if len(re.findall("[\xc0-\u017f]", text)) >= text.count("\ufffd"):
        line = raw.count(b"\n", 0, position) + 1
        raise QuarantaError(
            f"{file}, line {line}: has a letter in another encoding than the rest, which is "
            "UTF-8. Type it again, or name the file's `encoding:`."
        )


def _code_page(sample: bytes) -> str:
    # Statistical detection goes astray on a table with a handful of accents, so the usual
    # Latin pages come first where other letters stand among plain ones.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        oddness = {page: _oddness(sample.decode(page, "replace")) for page in _LATIN_PAGES}
        best = min(oddness, key=oddness.__getitem__)
        if oddness[best] == 0:
            return best
    import charset_normalizer

    match = charset_normalizer.from_bytes(sample).best()
    return match.encoding if match else "cp1252"


def _oddness(text: str) -> int:
    """How many characters beyond ASCII are unlikely where they stand."""
    odd = 0
    for found in re.finditer(r"[^\0-\x7f]", text):
        letter, before = found[0], text[found.start() - 1 : found.start()]
        if letter.isalpha():
            odd += letter in "ƒˆ" or (letter.isupper() and before.islower())
        else:
            odd += letter not in "’”–—…°²·\xa0" and (before.isalpha() or letter not in "‘“€£×±©«»§")
    return odd
