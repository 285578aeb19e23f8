"""The keys of the `interventions` section."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, Tag

from quaranta.data import SeriesOptions
from quaranta.study.schema.parameters import ByDay
from quaranta.study.schema.section import (
    Formula,
    Label,
    LabelList,
    Section,
    by_shape,
    key_among,
)


@dataclass(frozen=True)
class Length:
    """Marks a key of an intervention as a length of time: 0 days or more, and 0 if left out.

    A marked key is resolved, handed to the kernel, described and given a slider with no more code.
    """

    name: str  # of its field in the kernel's `Intervention`
    label: str  # of its slider
    phrase: str = ""  # in the study's description, with {} for the value


_RAMP_IN = Length("ramp_in", "Days to come in", "comes in over {} days")


class TriggerSpec(Section):
    when: Formula
    """The condition."""
    delay: Formula = "0"
    """Days from the condition to the switch."""
    per: Label | None = None
    """`region` or a level: each follows its own numbers."""
    repeat: bool = False
    """Let the measure start again."""


class After(Section):
    after: Formula
    """Days from the start."""


class Ramp(Section):
    days_in: Annotated[Formula, _RAMP_IN] = Field("0", alias="in")
    """Days over which the measure comes in."""
    days_out: Annotated[Formula, Length("ramp_out", "Days to fade")] = Field("0", alias="out")
    """Days over which it fades after its end."""


class FactorFile(Section, SeriesOptions):
    between: Literal["hold", "linear"] = "hold"
    """Whether each value holds until the next, or leads to it in a straight line."""
    unit: Literal["factor", "percent", "change", "percent change"] | None = None
    """How the table writes that 60% remains: as 0.6, 60, −0.4 or −40."""
    weight: Formula = "1"
    """The factor is 1 + weight × (value − 1)."""


class FactorByDay(ByDay):
    weight: Formula = "1"
    """The factor is 1 + weight × (value − 1)."""


def _factor_form(value: Any) -> str:
    if not isinstance(value, dict):
        return "formula"
    return key_among(value, "file", "by_day") or "settings"


def _moment_form(value: Any) -> str:
    return "day" if not isinstance(value, dict) else key_among(value, "after") or "trigger"


Factor = Annotated[
    Annotated[Formula, Tag("<formula>")]
    | Annotated[FactorFile, Tag("<file>")]
    | Annotated[FactorByDay, Tag("<by_day>")],
    by_shape(lambda value: _factor_form(value).replace("settings", "by_day")),
]
Scale = Annotated[
    Annotated[Factor, Tag("<one>")] | Annotated[dict[str, Factor], Tag("<settings>")],
    by_shape(lambda value: "settings" if _factor_form(value) == "settings" else "one"),
]
Moment = Annotated[
    Annotated[Formula, Tag("<day>")]
    | Annotated[TriggerSpec, Tag("<trigger>")]
    | Annotated[After, Tag("<after>")],
    by_shape(_moment_form),
]


class InterventionSpec(Section):
    scale: dict[str, Scale] = Field(min_length=1)
    """What remains of `contacts`, `mobility` or a parameter: 0.6 keeps 60%."""
    start: Moment | None = None
    """A day, a date, an expression or a trigger. Left out, it is always in force."""
    end: Moment | None = None
    """The first moment at which it is no longer in force. Left out, it never ends."""
    regions: LabelList | None = None
    """Only these regions, of any level."""
    groups: LabelList | None = None
    """Only these groups."""
    strata: LabelList | None = None
    """Only the people with these labels of `model.strata`."""
    trips: Literal["both", "leaving", "entering"] | None = None
    """Which trips of its regions a mobility factor acts on."""
    pairs: list[tuple[Label, Label]] | None = Field(None, min_length=1)
    """Restrict mobility only between these regions."""
    ramp: Annotated[
        Annotated[Formula, Tag("<days>")] | Annotated[Ramp, Tag("<both>")],
        by_shape(lambda value: "both" if isinstance(value, dict) else "days"),
        _RAMP_IN,
    ] = "0"
    """Days over which the measure comes in."""
    min_days: Annotated[
        Formula | None, Length("min_days", "Least days in force", "lasts at least {} days")
    ] = None
    """The least time in force before an end trigger takes effect."""
    repeat: bool = False
    """Let the start trigger fire again."""
    per: Label | None = None
    """`region` or a level: each follows the triggers on its own numbers."""


def _marked_keys(section: type[Section]) -> dict[str, Length]:
    fields = section.model_fields
    return {
        key: mark for key in fields for mark in fields[key].metadata if isinstance(mark, Length)
    }


LENGTH_NAMES = frozenset(
    mark.name for section in (InterventionSpec, Ramp) for mark in _marked_keys(section).values()
)


class GivenLength(NamedTuple):
    """A length of time as a study writes it."""

    mark: Length
    path: tuple[str, ...]  # its keys within the intervention, such as ("ramp", "in")
    text: str
    is_default: bool


def given_lengths(spec: Section, within: tuple[str, ...] = ()) -> Iterator[GivenLength]:
    """The lengths of time that an intervention gives, in the order of the schema's keys."""
    for key, mark in _marked_keys(type(spec)).items():
        field, value = type(spec).model_fields[key], getattr(spec, key)
        path = (*within, field.alias or key)
        if isinstance(value, Section):
            yield from given_lengths(value, path)
        elif value and key in spec.model_fields_set:
            yield GivenLength(mark, path, value, is_default=value == field.default)
