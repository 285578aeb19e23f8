"""Tables named on the command line, with or without a reader's keys."""

from typing import Annotated, Any

from typer import Option

KEYS = 'With reader\'s keys, write "{file: FILE, sheet: 2}".'
Regions = Annotated[
    list[str] | None,
    Option(metavar="FILE", help="A table of regions and populations. Repeat it to join several."),
]


def table(text: str) -> Any:
    """A file's name, or a mapping as a study file would have it."""
    from quaranta.study.syntax.yaml_text import read_yaml

    return read_yaml(text, text)[0] if text.lstrip().startswith("{") else text


def tables(texts: list[str] | None) -> list[Any] | None:
    return [table(text) for text in texts] if texts else None


def file_of(given: Any) -> str:
    return str(given.get("file", "table") if isinstance(given, dict) else given)
