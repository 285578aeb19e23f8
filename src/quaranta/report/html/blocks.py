"""What a page is made of. All text in a block is plain text, and is shown as such."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Spec = dict[str, Any]


@dataclass(frozen=True)
class Cell:
    """A table's cell: text after a mark in `colour`, then small print, then a second figure."""

    text: str
    notes: Sequence[str] = ()
    colour: str = ""
    below: "Cell | None" = None

    def __str__(self) -> str:
        return "\n".join([self.text, *self.notes, *([str(self.below)] if self.below else [])])


@dataclass(frozen=True)
class Table:
    """The first cell of a row heads it. With `prose`, cells are set left and wrap."""

    header: Sequence[str | Cell]
    rows: Sequence[Sequence[str | Cell]]
    caption: str = ""
    prose: bool = False

    def plain(self) -> list[list[str]]:
        """The header and rows as text, with each note on a line of its own."""
        return [list(map(str, row)) for row in (self.header, *self.rows)]


@dataclass(frozen=True)
class Sentence:
    """A paragraph. `lead` opens it in bold, after a mark in `colour`."""

    text: str
    lead: str = ""
    colour: str = ""


@dataclass(frozen=True)
class Bullets:
    """A list. With `columns`, short lines stand side by side."""

    lines: Sequence[str]
    columns: bool = False


@dataclass(frozen=True)
class Notice:
    """A box for what the reader must not miss."""

    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Code:
    """Lines in fixed-width type. With `folded`, they hide behind that text and do not print."""

    lines: Sequence[str]
    folded: str = ""


@dataclass(frozen=True)
class Chart:
    """A spec from `charts.theme.figure`, or several named views for the reader to choose from."""

    spec: Spec | None = None
    caption: str = ""
    views: Mapping[str, Spec] | None = None


@dataclass(frozen=True)
class Section:
    """A heading and its blocks, which may be sections too. An empty one is left out."""

    title: str
    blocks: Sequence["Block"]


Block = Section | Sentence | Bullets | Notice | Code | Table | Chart
