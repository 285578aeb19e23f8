"""The study file's keys for each kind of table."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
)

from quaranta.data.parsing.numbers import parse_range


def _as_spelt(value: Any) -> Any:
    """A label such as 1.10 comes as a number, whose text is its spelling."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return str(value) if is_number and type(value) is not int else value


def listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _column_name(value: Any) -> Any:
    return str(value) if type(value) is int else _as_spelt(value)


Label = Annotated[str | int, BeforeValidator(_as_spelt, str | float)]
Labels = Annotated[list[Label], BeforeValidator(listed, list[Label] | Label)]
Wanted = Annotated[str | bool | int | float | datetime.date, BeforeValidator(_as_spelt)]
Heading = Annotated[str, BeforeValidator(_column_name, str | float)]
Headings = Annotated[list[Heading], BeforeValidator(listed, list[Heading] | Heading)]


class FileOptions(BaseModel):
    """A file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: str = Field(description="The file: beside the study, in the data folder or downloaded.")
    encoding: str | None = Field(default=None, description="The text encoding, such as cp1250.")


class TableOptions(FileOptions):
    """A table, and what settles its form where the file itself does not."""

    sheet: str | int | None = Field(
        default=None, description="A workbook's sheet: its name, or its number from 1."
    )
    separator: str | None = Field(
        default=None, description='The character between cells, or "tab" or "space".'
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark. The other mark then separates thousands."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="The order of day, month and year in dates such as 03/04/2020."
    )
    where: dict[str, Wanted | list[Wanted]] = Field(
        default={}, description="Keep only the rows with this value, or these, in each column."
    )


class MatchOptions(FileOptions):
    """What to do with labels that the study does not know."""

    ignore: Labels = Field(default=[], description="Labels in the file to leave out.")
    rename: dict[Label, Label] = Field(
        default={}, description="Labels in the file, each with the study's label for it."
    )


class LabelledOptions(TableOptions, MatchOptions):
    """A table whose rows belong to regions and groups."""

    region: str | None = Field(default=None, description="The column that names the region.")
    group: str | None = Field(default=None, description="The column that names the group.")
    duplicates: Literal["refuse", "sum"] = Field(
        default="refuse", description="What to do with several rows for the same thing."
    )


class RegionOptions(LabelledOptions):
    """A table of regions and their populations."""

    population: Heading | None = Field(default=None, description="The column of people.")
    latitude: str | None = Field(default=None, description="The column of degrees north.")
    longitude: str | None = Field(default=None, description="The column of degrees east.")
    levels: Headings = Field(
        default=[], description="Columns that are levels of regions, although they hold numbers."
    )
    bands: dict[Label, Label] | list[Label] | Literal[False] | None = Field(
        default=None,
        description='Age bands to sum the groups into, as ["0-19", "20+"] or {young: "0-19", '
        'adult: "20+"}. False drops the groups.',
    )


class ColumnOptions(LabelledOptions):
    """One column of numbers in a table."""

    column: Heading | None = Field(default=None, description="The column of values.")
    date: str | None = Field(default=None, description="The column of dates or day numbers.")
    level: str | None = Field(
        default=None, description="The level of regions that the file's labels belong to."
    )
    missing: Literal["gap", "zero"] = Field(
        default="gap", description="What an empty cell or an absent row means."
    )
    gaps: Labels | None = Field(
        default=None, description='The codes for "unknown", such as [-99] or ["X"].'
    )
    calendar: Literal["iso", "mmwr"] | None = Field(
        default=None,
        description="The calendar of numbered weeks: from Monday (ISO) or from Sunday (MMWR).",
    )
    as_of: str | Literal[False] | None = Field(
        default=None,
        description="The column that says from when each row was known. False uses the latest "
        "version throughout.",
    )


class Rolling(BaseModel):
    """A window that ends on each value's day."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    rolling: int = Field(ge=1, le=366, description="The days in the window.")
    mean: bool = Field(default=False, description="Whether values are daily means, not sums.")


class ReportingDelay(BaseModel):
    """The time until an event is in the table, which has a gamma distribution."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    mean: float = Field(gt=0, le=1000, description="Its mean, in days.")
    sd: float = Field(gt=0, le=1000, description="Its standard deviation, in days.")


def _form(value: Any) -> str:
    """Which form a key is written in, so that an error is about that form."""
    if isinstance(value, dict | BaseModel):
        return "<mapping>"
    return "<list>" if isinstance(value, list) else "<word>"


def _spelt_range(value: Any) -> Any:
    return f"{value[0]}-{value[1]}" if isinstance(value, list) and len(value) == 2 else value


def _checked_range(text: str) -> str:
    if parse_range(text) is None:
        raise ValueError('write a range here, as 1-4, "<5" or ">100"')
    return text


def _checked_shares(shares: list[float]) -> list[float]:
    if not all(0 < share <= 1 for share in shares):
        raise ValueError("write shares above 0 and up to 1, as [0.4, 0.7, 0.9]")
    if shares not in (sorted(shares), sorted(shares, reverse=True)):
        raise ValueError("an older count cannot be less complete. Write the shares in order")
    return shares


Period = Annotated[
    Annotated[Literal["since last", "day", "week", "month"], Tag("<word>")]
    | Annotated[Rolling, Tag("<mapping>")],
    Discriminator(lambda value: _form(value).replace("list", "word")),
]
Complete = Annotated[
    Annotated[Literal[True], Tag("<word>")]
    | Annotated[list[float], AfterValidator(_checked_shares), Tag("<list>")]
    | Annotated[ReportingDelay, Tag("<mapping>")],
    Discriminator(
        lambda value: "<word>" if value is True else _form(value).replace("word", "list")
    ),
]
Range = Annotated[
    str, BeforeValidator(_spelt_range, str | list[float]), AfterValidator(_checked_range)
]


class SeriesOptions(ColumnOptions):
    """A surveillance series."""

    cumulative: bool | None = Field(
        default=None, description="Whether the values are running totals."
    )
    period: Period | None = Field(default=None, description="The time that each new count covers.")
    week: Literal["starts", "ends"] | None = Field(
        default=None, description="Whether a weekly value's date starts or ends its week."
    )
    falls: Literal["revise", "reset", "keep"] = Field(
        default="revise",
        description="Judge each fall in the total as a typo, a reset or a revision; read each as "
        "a reset to zero; or keep it as a negative count.",
    )
    repeats: Literal["merge", "keep"] = Field(
        default="merge",
        description="Read a running total that stalls between busy days as a missed report, "
        "or keep its zeros.",
    )
    ranges: dict[Label, Range] = Field(
        default={}, description='Codes for hidden counts, each with its range: {"*": 1-4}.'
    )
    line_list: bool | None = Field(default=None, description="Whether each row is one case.")
    versions: Literal["replace", "add"] = Field(
        default="replace",
        description="Whether a row with a later `as_of` replaces the earlier one, or adds to it.",
    )
    complete: Complete | None = Field(
        default=None,
        description="The share of the last counts that is in, from the last one back; the delay "
        "until an event is in the table; or true if all are final.",
    )


class ValueOptions(ColumnOptions):
    """One number for each region or group."""

    on: datetime.date | int | None = Field(
        default=None, description="The date, or day number, to take from a dated table."
    )
    share: bool = Field(
        default=False,
        description="Share a value among the regions and groups that it covers, by population, "
        "instead of giving it to each.",
    )


class TravelOptions(TableOptions, MatchOptions):
    """Travel between regions: a list of links or a labelled matrix."""

    origin: str | None = Field(default=None, description="The column of regions travelled from.")
    destination: str | None = Field(default=None, description="The column of regions travelled to.")
    flow: Heading | None = Field(default=None, description="The column of people a day.")
    unit: Literal["people", "share", "percent"] | None = Field(
        default=None,
        description="Whether flows are people a day, or a share or percentage of their origin's.",
    )
    date: str | None = Field(default=None, description="The column of dates, if travel varies.")
    duplicates: Literal["refuse", "sum"] = Field(
        default="refuse", description="What to do with several rows for the same link."
    )


class ContactOptions(TableOptions):
    """A contact matrix in a file."""

    rows: Literal["exposed", "contacts"] | None = Field(
        default=None,
        description="Whom a row stands for: the people exposed (a survey's participants), or "
        "the people whom they meet. It must be given.",
    )
    bands: list[Label] | int | None = Field(
        default=None, description="The age bands of a file without headers, or their width."
    )
    ages: str | None = Field(
        default=None, description="A table of population by age, to regroup the matrix with."
    )


class OutlineOptions(MatchOptions):
    """Outlines of the regions, as GeoJSON or TopoJSON."""

    property: str | None = Field(default=None, description="The property that names the region.")
