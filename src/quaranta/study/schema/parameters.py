"""The keys of the `parameters` section."""

from typing import Annotated, Any

from pydantic import Tag

from quaranta.data import ValueOptions
from quaranta.study.schema.section import (
    Formula,
    Label,
    Section,
    by_shape,
)


class FromR0(Section):
    r0: Formula
    """The basic reproduction number that this parameter is set to give."""


class PerLabel(Section):
    per: Label
    """`group`, `region` or a level."""
    value: Formula | None = None
    """The value wherever `values` gives none."""
    values: dict[str, Formula] = {}
    """Values by label."""


class ValuesFile(Section, ValueOptions):
    pass


def _parameter_form(value: Any) -> str:
    if not isinstance(value, dict):
        return "formula"
    # Any other key may be a label, so a misspelt one is judged once the labels are known.
    if "per" in value or isinstance(value.get("values"), dict):
        return "per"
    if "file" in value:
        return "file"
    return "r0" if list(value) == ["r0"] else "labels"


Parameter = Annotated[
    Annotated[Formula, Tag("<formula>")]
    | Annotated[FromR0, Tag("<r0>")]
    | Annotated[PerLabel, Tag("<per>")]
    | Annotated[ValuesFile, Tag("<file>")]
    | Annotated[dict[str, Formula], Tag("<labels>")],
    by_shape(_parameter_form),
]
