"""NAME=LOW:HIGH, as --estimate and --decide take it."""

from quaranta._errors import QuarantaError
from quaranta.cli import options


def bounds(texts: list[str] | None, flag: str) -> dict[str, object] | None:
    pairs = options.assignments(texts, flag)
    return {name: _entry(name, text, flag) for name, text in pairs.items()} or None


def _entry(name: str, text: str, flag: str) -> object:
    parts = [part.strip() for part in text.split(":")]
    ends, divisions = parts[:2], [word for word in parts[2:] if word != "whole"]
    if len(ends) < 2 or not all(parts) or len(divisions) > 1:
        raise QuarantaError(
            f"{flag} {name}={text}: write it as NAME=LOW:HIGH, such as {name}=0.1:1. "
            "You may add :group or :region, for a value for each."
        )
    more: dict[str, object] = {"whole": True} if "whole" in parts[2:] else {}
    more |= {"per": divisions[0]} if divisions else {}
    return {"bounds": ends} | more if more else ends
