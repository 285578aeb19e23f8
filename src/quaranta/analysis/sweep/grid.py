"""A sweep's grid, from its arguments or its study's section, and how it is written down."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError
from quaranta.study.editing import scope_of
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.section import validated
from quaranta.study.schema.sweep import MOST_PARAMETERS
from quaranta.study.scope import RESULT_LABELS
from quaranta.study.sections.sweep import (
    Sweep,
    Varied,
    plain_choices,
    resolve_varied,
)
from quaranta.study.syntax.python_values import built_in
from quaranta.study.syntax.source_location import argument

_LONGEST_LIST = 200
_TAKEN = (
    *(*RESULT_LABELS, "value", "change", "failed", "mean", "low", "high", "defined"),
    *("difference", "difference_low", "difference_high"),
)


@dataclass(frozen=True)
class SweepGrid:
    """Every combination of the varied parameters' values."""

    axes: tuple[Varied, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dims(self) -> list[str]:
        """The parameters' names, except where a result or NetCDF has another use for one."""
        keys = [axis.key.replace("/", "|") for axis in self.axes]
        return [f"parameter.{key}" if key in _TAKEN else key for key in keys]

    def columns(self, points: range) -> dict[str, np.ndarray]:
        """Each parameter's value at these points. The last parameter changes fastest."""
        indices = np.unravel_index(np.arange(points.start, points.stop), self.shape)
        return {axis.key: axis.values[at] for axis, at in zip(self.axes, indices, strict=True)}

    def coordinates(self, study: ResolvedStudy) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for dim, axis in zip(self.dims, self.axes, strict=True):
            found[dim] = (dim, axis.values, {"spacing": "log"} if axis.log else {})
            if axis.dated and study.start:
                dates = np.datetime64(study.start, "D") + np.floor(axis.values).astype(int)
                found[f"{dim}.date"] = (dim, dates.astype("datetime64[s]"))
        return found


def with_grid(
    study: ResolvedStudy, vary: Mapping[str, Any] | None, by: str | None
) -> tuple[ResolvedStudy, SweepGrid]:
    """The grid, and the study with a `sweep` section that gives it again."""
    if vary is not None and not isinstance(vary, Mapping):
        raise QuarantaError('vary is not a mapping. Write vary={"alpha": "0.2:1:81"}.')
    if vary:
        study, written, axes = _from_arguments(study, vary)
    elif study.spec.sweep:
        written, location = study.document["sweep"]["vary"], study.location / "sweep" / "vary"
        axes = [
            resolve_varied(key, choices, scope_of(study), location / key)
            for key, choices in study.spec.sweep.vary.items()
        ]
    else:
        raise QuarantaError(
            "There is nothing to vary. Give --vary NAME=LOW:HIGH:COUNT (vary= in Python), or add "
            'a "sweep" section to the study.'
        )
    _refuse_doubles(study, axes)
    section = {"vary": written} | ({"by": by} if by else {})
    return replace(study, document={**study.document, "sweep": section}), SweepGrid(tuple(axes))


def _from_arguments(
    study: ResolvedStudy, vary: Mapping[str, Any]
) -> tuple[ResolvedStudy, dict[str, Any], list[Varied]]:
    if len(vary) > MOST_PARAMETERS:
        raise QuarantaError(f"A sweep varies {MOST_PARAMETERS} parameters at most. Vary fewer.")
    written, axes = {}, []
    for key, given in vary.items():
        key, location = str(key), argument(f"vary {key}")
        study.parameters.target(key, location)
        choices = written[key] = plain_choices(_without_dates(given))
        if not isinstance(choices, str | np.ndarray):
            choices = validated(Sweep, {"vary": {key: choices}}, location).vary[key]
        axes.append(resolve_varied(key, choices, scope_of(study), location))
        if isinstance(choices, np.ndarray):
            study, written[key] = _written_down(study, axes[-1], f"sweep-{len(axes)}.csv")
    return study, written, axes


def _without_dates(given: Any) -> Any:
    """The values to try, with any dates as text. An array of numbers stays one."""
    if isinstance(given, Mapping):
        return {key: built_in(value) for key, value in given.items()}
    if isinstance(given, list | tuple):
        return [built_in(value) for value in given]
    is_numbers = hasattr(given, "__array__") and np.asarray(given).dtype.kind in "fiu"
    return np.atleast_1d(given) if is_numbers else built_in(given)


def _written_down(study: ResolvedStudy, axis: Varied, file: str) -> tuple[ResolvedStudy, Any]:
    """A long list goes into the study file as a range if it is one, or else as a table."""
    values = axis.values
    if len(values) <= _LONGEST_LIST:
        return study, values.tolist()
    even = np.linspace(values[0], values[-1], len(values))
    if np.abs(values - even).max() <= 1e-13 * np.abs(values).max():
        return study, f"{float(values[0])!r}:{float(values[-1])!r}:{len(values)}"
    inputs = replace(
        study.inputs,
        tables={**study.inputs.tables, file: pd.DataFrame({axis.key: values})},
        used={name: record for name, record in study.inputs.used.items() if name != file},
    )
    inputs.source(file, study.location)
    return replace(study, inputs=inputs), {"file": file}


def _refuse_doubles(study: ResolvedStudy, axes: list[Varied]) -> None:
    seen: dict[tuple[str, bytes], str] = {}
    for axis in axes:
        name, cells = study.parameters.target(axis.key, study.location)
        target = (name, b"" if cells is None else cells.tobytes())
        if seen.setdefault(target, axis.key) != axis.key:
            raise QuarantaError(f'"{seen[target]}" and "{axis.key}" are the same. Vary it once.')
