"""The `sweep` section: which parameters to vary, and over what values."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from quaranta.data import read_numbers
from quaranta.study.expressions.expression import names_in
from quaranta.study.parameters import Values
from quaranta.study.schema.sweep import Column, Range, Sweep
from quaranta.study.scope import Scope
from quaranta.study.syntax.dates import has_date
from quaranta.study.syntax.source_location import SourceLocation

MOST_VALUES = 10_000_000
_FORMS = "Write LOW:HIGH:COUNT, as 0.2:1:81, or a list, as 0.3,0.5,0.7."


@dataclass(frozen=True, eq=False)
class Varied:
    """One axis of a grid."""

    key: str  # `name` or `name[label]`
    values: np.ndarray
    dated: bool = False  # the values were given as dates
    log: bool = False


def check_sweep(spec: Sweep | None, scope: Scope, location: SourceLocation) -> None:
    if spec is None:
        return
    for key, choices in spec.vary.items():
        where = location / "vary" / key
        scope.parameters.target(key, where.key)
        resolve_varied(key, choices, scope, where)
    if spec.by is not None:
        scope.cells.area(spec.by, location / "by")


def resolve_varied(key: str, choices: Any, scope: Scope, location: SourceLocation) -> Varied:
    """`choices` is one of the section's forms, or an array."""
    if isinstance(choices, str):
        choices = _from_text(choices, location)
    if isinstance(choices, Column):
        with scope.reading(location):
            source = scope.inputs.source(choices.file, location)
            choices = read_numbers(source, choices.file, [key])[key]
    if isinstance(choices, np.ndarray):
        varied = Varied(key, choices.astype(float))
    elif isinstance(choices, Range):
        values = _spaced(choices, scope, location)
        varied = Varied(key, values, bool(has_date(choices.low)), choices.log)
    else:
        values = np.array([_number(text, scope, location) for text in choices])
        varied = Varied(key, values, any(has_date(text) for text in choices))
    _check_values(varied.values, location)
    return varied


def plain_choices(given: Any) -> Any:
    """What a caller gave in Python, as a study file would have it. Numbers become an array."""
    if isinstance(given, Mapping):
        return {key: _plain_value(value) for key, value in given.items()}
    if isinstance(given, str):
        return given
    if not np.iterable(given):
        given = [given]
    if hasattr(given, "__array__") and np.asarray(given).dtype.kind in "fiu":
        return np.asarray(given, dtype=float)
    plain = [_plain_value(value) for value in getattr(given, "values", given)]
    numeric = all(type(value) in (int, float) for value in plain)
    return np.array(plain, dtype=float) if numeric else plain


def evenly(low: float, high: float, count: int) -> np.ndarray:
    """As np.linspace, but with 0.3 rather than 0.30000000000000004."""
    values = np.linspace(low, high, count)
    digits = 13 - int(np.floor(np.log10(max(abs(low), abs(high), 1e-280))))
    values[1:-1] = values[1:-1].round(digits) + 0.0
    return values


def _plain_value(value: Any) -> Any:
    if isinstance(value, np.datetime64 | datetime.date):
        return str(value)[:10]
    return value.item() if isinstance(value, np.generic) else value


def _from_text(text: str, location: SourceLocation) -> Range | list[str]:
    if ":" not in text:
        return re.split(r",(?![^(]*\))", text.strip().removeprefix("[").removesuffix("]"))
    parts = [part.strip() for part in text.split(":")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise location.error(f'"{text}" is not a range. {_FORMS}')
    if not re.fullmatch(r"[0-9]{1,18}", parts[2]):
        raise location.error(f'"{parts[2]}" must be the number of values, not a step. {_FORMS}')
    fields = {"from": parts[0], "to": parts[1], "count": int(parts[2]), "log": len(parts) > 3}
    return Range.model_validate(fields)


def _number(text: str, scope: Scope, location: SourceLocation) -> float:
    if not text.strip():
        raise location.error(f"a value is missing. {_FORMS}")
    value = scope.formula(text.strip(), location)
    if names := names_in(value):
        raise location.error(f'"{names[0]}" cannot be used here. Write a number or a date.')
    return float(Values(scope.parameters)(value).item())


def _spaced(spec: Range, scope: Scope, location: SourceLocation) -> np.ndarray:
    low, high = _number(spec.low, scope, location), _number(spec.high, scope, location)
    if not 2 <= spec.count <= MOST_VALUES:
        raise location.error(f"a range has from 2 to {MOST_VALUES:,} values, not {spec.count:,}.")
    _check_values(np.array([low, high]), location)
    if not spec.log:
        return evenly(low, high, spec.count)
    if min(low, high) <= 0:
        raise location.error("a logarithmic range must stay above 0. Raise its lower end.")
    values = np.geomspace(low, high, spec.count)
    values[1:-1] = [float(f"{value:.13g}") for value in values[1:-1]]
    return values


def _check_values(values: np.ndarray, location: SourceLocation) -> None:
    if values.ndim != 1 or not values.size:
        raise location.error(f"this is not a list of values. {_FORMS}")
    if not np.isfinite(values).all():
        raise location.error("a value is not finite. Give finite numbers.")
    ordered = np.sort(values)
    if (repeated := ordered[1:][np.diff(ordered) == 0]).size:
        raise location.error(f"the value {repeated[0]:g} comes twice. Give each value once.")
