"""Where something stands in a study file, and messages that show it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from quaranta._errors import QuarantaError

Key = str | int
Span = tuple[int, int]  # the first and the last column within a value
Mark = tuple[int, int]  # line and column, from 0

# Sections whose entries have names, and what one entry is called.
_ENTRIES = {
    "flows": "flow",
    "transfers": "transfer",
    "variables": "variable",
    "memories": "memory",
    "definitions": "definition",
    "parameters": "parameter",
    "interventions": "intervention",
    "scenarios": "scenario",
    "outcomes": "outcome",
    "observations": "observation",
}
_LONGEST_LINE = 160


@dataclass(frozen=True)
class Source:
    """A study's text, with the positions of each key and value, by their path."""

    name: str
    lines: tuple[str, ...] = ()
    keys: dict[tuple[Key, ...], tuple[Mark, Mark]] = field(default_factory=dict)
    values: dict[tuple[Key, ...], tuple[Mark, Mark]] = field(default_factory=dict)

    def without(self, sections: Collection[str]) -> "Source":
        """A copy with no positions for these sections, whose lines are out of date."""
        keys, values = (
            {path: marks for path, marks in known.items() if not path or path[0] not in sections}
            for known in (self.keys, self.values)
        )
        return replace(self, keys=keys, values=values)

    def message(self, text: str, start: Mark, end: Mark) -> str:
        row, column = start
        if not 0 <= row < len(self.lines):
            return f"{self.name}: {text}"
        line = "".join(c if c.isprintable() else " " for c in self.lines[row])
        stop = end[1] if end[0] == row else len(line)
        shift = max(0, column - _LONGEST_LINE // 2) if len(line) > _LONGEST_LINE else 0
        line = line[shift : shift + _LONGEST_LINE]
        carets = " " * (column - shift) + "^" * max(
            1, min(stop - shift, len(line)) - column + shift
        )
        return f"{self.name}:{row + 1}: {text}\n{line}\n{carets}"


@dataclass(frozen=True)
class SourceLocation:
    """A key or value of a study file. `location / "key"` leads to one inside it."""

    source: Source = field(repr=False)
    path: tuple[Key, ...] = ()
    on_key: bool = False

    def __truediv__(self, key: Key) -> "SourceLocation":
        return SourceLocation(self.source, (*self.path, key))

    def at(self, path: tuple[Key, ...]) -> "SourceLocation":
        """The location that these keys lead to from here."""
        return SourceLocation(self.source, (*self.path, *path))

    @property
    def key(self) -> "SourceLocation":
        """The key that stands here, rather than its value."""
        return replace(self, on_key=True)

    @property
    def subject(self) -> str:
        path = self.path[1:] if self.path[:1] == ("model",) else self.path
        if len(path) > 1 and path[0] in _ENTRIES:
            return f'{_ENTRIES[str(path[0])]} "{path[1]}"'
        named = self.path[:-1] if self.on_key else self.path
        return ".".join(key for key in named if isinstance(key, str))

    def message(self, text: str, span: Span | None = None) -> str:
        """`text`, headed by the file and line, and followed by the user's own line."""
        text = f"{self.subject}: {text}" if self.subject else text
        source, path = self.source, self.path
        while path and path not in source.values:
            path = path[:-1]
        if not path:
            return f"{source.name}: {text}"
        start, end = source.values[path]
        if self.on_key or start[0] != end[0]:
            start, end = source.keys.get(path, (start, end))
        elif span and path == self.path and start[0] < len(source.lines):
            quoted = source.lines[start[0]][start[1] :].startswith(("'", '"'))
            row, column = start[0], start[1] + quoted
            start, end = (row, column + span[0]), (row, column + span[1])
        return source.message(text, start, end)

    def error(self, text: str, span: Span | None = None) -> QuarantaError:
        return QuarantaError(self.message(text, span))


def argument(name: str) -> SourceLocation:
    """The location of something given on the command line or from Python."""
    return SourceLocation(Source(name))
