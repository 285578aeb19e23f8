"""The keys of the `observations` section."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator, WithJsonSchema
from pydantic_core import PydanticCustomError

from quaranta.data import SeriesOptions
from quaranta.study.schema.section import Formula, Label, Real, Section


def _column_or_number(value: Any) -> str | float:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 1e300:
        raise PydanticCustomError("column", "write a column's name, or a number above 0.")
    return float(value)


def _error(value: Any) -> str | float | tuple[str, str]:
    if not isinstance(value, list | tuple):
        return _column_or_number(value)
    if len(value) != 2:
        raise PydanticCustomError("pair", "name the columns of the two ends, as [lower, upper].")
    return str(value[0]), str(value[1])


_ONE = {"type": ["number", "string"]}
_TWO = {"type": "array", "items": _ONE, "minItems": 2, "maxItems": 2}
_Denominator = Annotated[str | float, PlainValidator(_column_or_number), WithJsonSchema(_ONE)]
_Error = Annotated[
    str | float | tuple[str, str], PlainValidator(_error), WithJsonSchema({"anyOf": [_ONE, _TWO]})
]


class DelaySpec(Section):
    mean: Formula
    """The mean number of days from an event to its report."""
    sd: Formula
    """Their standard deviation."""


class ObservationSpec(Section, SeriesOptions):
    matches: Formula
    """What the data measure: an expression of flows, compartments, memories and parameters."""
    delay: DelaySpec | None = None
    """The time from an event to its report, which has a gamma distribution."""
    weekdays: bool = False
    """Estimate a factor for each day of the week."""
    out_of: _Denominator | None = None
    """For a share: the column of people tested, or their number."""
    error: _Error | None = None
    """The standard error, as a column or a number, or the two columns of a 95% interval."""
    per: Real | None = Field(default=None, gt=0)
    """The values are rates for this many people, such as 100000."""
    by: Label | None = None
    """Add the data up to this level, or to `total`, before comparing."""
    optional: bool = False
    """Carry on without it when the file is missing."""
