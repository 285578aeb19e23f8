"""What the page may ask for, and how much."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

MOST_BYTES = 256_000
MOST_SCENARIOS = 16
MOST_CURVES = 8


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Variant(_Strict):
    """A named copy of a scenario, with sliders moved and interventions switched off."""

    name: Annotated[str, Field(max_length=1000)]
    scenario: str
    values: dict[str, float] = {}
    off: list[str] = []


class Question(_Strict):
    """One request from the page: the scenarios to run, and what to show of them."""

    version: int
    variants: Annotated[list[Variant], Field(min_length=1, max_length=MOST_SCENARIOS)]
    values: dict[str, float] = {}  # where the sliders stand now
    curves: Annotated[list[int], Field(max_length=MOST_CURVES)] = []
    region: int | None = None
    group: int | None = None
    day: int | None = None  # of the map; by default, the peak
    thorough: bool = False  # more of an ensemble's runs, once the sliders are at rest


class BadQuestion(Exception):
    """Something that the page itself would never ask."""
