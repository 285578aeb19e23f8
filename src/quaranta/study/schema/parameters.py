"""The keys of the `parameters` section."""

from typing import Annotated, Any, Literal

from pydantic import Field, Tag
from typing_extensions import TypeAliasType

from quaranta.data import ValueOptions
from quaranta.study.schema.section import (
    Formula,
    Label,
    LabelList,
    Section,
    by_shape,
)

ByLabel = TypeAliasType(  # type: ignore[misc]
    "ByLabel",
    Annotated[
        Annotated[Formula, Tag("<formula>")] | Annotated[dict[str, "ByLabel"], Tag("<labels>")],  # type: ignore[misc]
        by_shape(lambda value: "labels" if isinstance(value, dict) else "formula"),
    ],
)


class FromR0(Section):
    r0: ByLabel
    """The basic reproduction number that this parameter is set to give."""
    of: LabelList = []
    """The strain that has this R0, by its label, an infected compartment or an infection."""


class PerLabel(Section):
    per: Label
    """`group`, `region`, a level or a stratum."""
    value: ByLabel | None = None
    """The value wherever `values` gives none."""
    values: dict[str, ByLabel] = {}
    """Values by label."""


class ByDay(Section):
    by_day: dict[str, ByLabel] = Field(min_length=1)
    """The value from each day, date or expression of parameters."""
    between: Literal["hold", "linear"] = "hold"
    """Whether each value holds until the next, or leads to it in a straight line."""


class ValuesFile(Section, ValueOptions):
    between: Literal["hold", "linear", "zero"] | None = None
    """In a dated table: each value holds until the next, leads to it, or is a count of its own."""
    week: Literal["starts", "ends"] | None = None
    """Whether a weekly value's date starts or ends its week."""


def _parameter_form(value: Any) -> str:
    if not isinstance(value, dict):
        return "formula"
    # Any other key may be a label, so a misspelt one is judged once the labels are known.
    if "per" in value or isinstance(value.get("values"), dict):
        return "per"
    if isinstance(value.get("by_day"), dict):
        return "by_day"
    if "file" in value:
        return "file"
    return "r0" if set(value) - {"of"} == {"r0"} else "labels"


Parameter = TypeAliasType(  # type: ignore[misc]
    "Parameter",
    Annotated[
        Annotated[Formula, Tag("<formula>")]
        | Annotated[FromR0, Tag("<r0>")]
        | Annotated[PerLabel, Tag("<per>")]
        | Annotated[ByDay, Tag("<by_day>")]
        | Annotated[ValuesFile, Tag("<file>")]
        | Annotated[dict[str, "Parameter"], Tag("<labels>")],  # type: ignore[misc]
        by_shape(_parameter_form),
    ],
)
