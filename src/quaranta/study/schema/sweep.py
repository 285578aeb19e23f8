"""The keys of the `sweep` section."""

from typing import Annotated, Any

from pydantic import Field, Tag

from quaranta.study.schema.section import (
    Formula,
    Label,
    Section,
    Whole,
    by_shape,
)

MOST_PARAMETERS = 16


class Range(Section):
    low: Formula = Field(alias="from")
    """The first value."""
    high: Formula = Field(alias="to")
    """The last value."""
    count: Whole
    """How many values, both ends included."""
    log: bool = False
    """Space them by equal ratios."""


class Column(Section):
    file: str
    """A table with the values in a column that is named after the parameter."""


def _form(value: Any) -> str:
    if isinstance(value, dict):
        return "file" if "file" in value else "range"
    return "list" if isinstance(value, list) else "text"


Choices = Annotated[
    Annotated[Formula, Tag("<text>")]
    | Annotated[list[Formula], Tag("<list>")]
    | Annotated[Range, Tag("<range>")]
    | Annotated[Column, Tag("<file>")],
    by_shape(_form),
]


class Sweep(Section):
    vary: dict[str, Choices] = Field(min_length=1, max_length=MOST_PARAMETERS)
    """For each parameter, LOW:HIGH:COUNT or a list. Every combination is run."""
    by: Label | None = None
    """Give the outcomes of each region of this level too."""
