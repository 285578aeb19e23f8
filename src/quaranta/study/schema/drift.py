"""The keys of `fit.drift`, and of the `paths` that a fit writes for it."""

from typing import Literal

from pydantic import Field

from quaranta.study.schema.section import Label, LabelList, Real, Section, Whole


class DriftSpec(Section):
    per: Label | None = None
    """`region`, a level or `group`: each has a walk of its own, on top of a common one."""
    every: Whole = Field(7, ge=1, le=3660)
    """The days between steps."""
    keeps: Real = Field(1, ge=0, le=1)
    """The share of a departure from the study's value that is left a week later."""
    after: Literal["continues", "holds"] = "continues"
    """Whether it goes on taking steps after the data end."""


class PathsSpec(Section):
    file: str
    """The logarithms of the fitted factors: a row for each day, and a column for each path."""
    until: Whole
    """The last day of the data."""
    per: dict[str, Label | None]
    """Each drifting parameter, with what its paths differ by."""
    measures: LabelList = []
    """The interventions that were fitted. Others do not start by themselves before `until`."""
    afterwards: dict[str, str] = {}
    """What each path assumes after `until`, in words for the report."""
    moved: dict[str, Real] = {}
    """Each flow's total by `until` in the best fit, which shows if a scenario alters the past."""
