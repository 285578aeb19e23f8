"""The keys of the `population` section."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, Tag

from quaranta.data import (
    ContactOptions,
    OutlineOptions,
    RegionOptions,
    TravelOptions,
)
from quaranta.data.io.options import listed
from quaranta.study.schema.section import (
    Formula,
    LabelList,
    Real,
    Section,
    Title,
    Whole,
    by_shape,
    key_among,
)
from quaranta.study.syntax import limits


def _filed(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


def _file_or_other(value: Any) -> str:
    return "file" if isinstance(value, str) or key_among(value, "file") else "other"


class RegionsFile(Section, RegionOptions):
    pass


class OutlinesFile(Section, OutlineOptions):
    pass


class ContactsFile(Section, ContactOptions):
    reciprocal: bool = False
    """Even out the contacts that two groups report with each other."""


class Matrix(Section):
    matrix: list[list[Formula]]
    """Daily contacts. Rows are the people exposed, in the order of the groups."""
    reciprocal: bool = False
    """Even out the contacts that two groups report with each other."""


OneSetting = Annotated[
    Annotated[ContactsFile, BeforeValidator(_filed, ContactsFile | str), Tag("<file>")]
    | Annotated[Matrix, Tag("<other>")],
    by_shape(_file_or_other),
]


class Settings(Section):
    settings: dict[str, OneSetting] = Field(min_length=1)
    """A matrix for each setting, such as home, school and work."""


class Mixing(Section):
    mixing: Literal["commuting", "direct", "activity"] = "commuting"
    """How travel brings people together."""
    activity: Formula | None = None
    """For activity mixing: the share of people who are active on a day."""
    travelling: Formula | None = None
    """For activity mixing: the share of active people who leave their region."""
    stay_home: LabelList = []
    """The compartments whose people do not travel."""


class TravelFile(Mixing, TravelOptions):
    pass


class TravelModel(Mixing):
    model: Literal["gravity", "radiation"]
    """Build the travel table from populations and coordinates."""
    share: Real = Field(0.03, ge=0, le=1)
    """The share of each region's people who spend the day in another."""
    decay: Real = Field(2, ge=0, le=20)
    """For gravity: the power of distance."""
    links: Whole = Field(200, ge=1)
    """How many of each region's strongest destinations to keep."""


class Population(Section):
    size: Formula | None = None
    """The number of people. With regions, it rescales the table."""
    regions: Annotated[
        list[Annotated[RegionsFile, BeforeValidator(_filed)]],
        BeforeValidator(listed, json_schema_input_type=list[RegionsFile | str] | RegionsFile | str),
    ] = []
    """A table of regions, or several joined by label."""
    groups: dict[Title, Formula] = Field({}, max_length=limits.GROUPS)
    """Each group's share of the people."""
    ageing: dict[Title, Formula] = Field({}, max_length=limits.GROUPS)
    """The mean days that people spend in a group, before they move to the next."""
    contacts: (
        Annotated[
            Annotated[Settings, Tag("<settings>")] | Annotated[OneSetting, Tag("<one>")],
            by_shape(lambda value: key_among(value, "settings") or "one"),
        ]
        | None
    ) = None
    """Who meets whom."""
    mobility: (
        Annotated[
            Annotated[TravelFile, BeforeValidator(_filed, TravelFile | str), Tag("<file>")]
            | Annotated[TravelModel, Tag("<model>")],
            by_shape(lambda value: key_among(value, "model") or "file"),
        ]
        | None
    ) = None
    """Travel between regions."""
    outlines: Annotated[OutlinesFile, BeforeValidator(_filed, OutlinesFile | str)] | None = None
    """The regions' outlines, for maps."""
