"""Changed copies of a study, and the text that reproduces one."""

import copy
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from quaranta._errors import QuarantaError
from quaranta._version import __version__
from quaranta.study import limits
from quaranta.study.declared import resolve_settings
from quaranta.study.expression import Expr, Number, show, substitute
from quaranta.study.parameters import POPULATION
from quaranta.study.place import argument
from quaranta.study.resolved import Study
from quaranta.study.resolving import check_values, resolve
from quaranta.study.scope import Scope
from quaranta.study.yaml_text import write_yaml

_DRAWS_FILE = "draws.csv"


def scope_of(study: Study) -> Scope:
    """A scope in which to read further expressions of the study's parameters."""
    roles = {"t": "day"} | dict.fromkeys([POPULATION, *study.parameters.names], "parameter")
    return Scope(study.start, study.inputs, study.parameters, roles | study.model.roles)


def with_values(study: Study, values: Mapping[str, Any] | None) -> Study:
    """With these numbers, dates or expressions for `name` or `name[label]`. They replace draws."""
    if not values:
        return study
    document, parameters, draws = copy.deepcopy(study.document), study.parameters, dict(study.draws)
    for key in sorted(values, key=lambda key: "[" in key):
        text = _as_text(key, values[key])
        (setting,) = resolve_settings({key: text}, scope_of(study), argument(f"{key}={text}"))
        assert isinstance(setting.value, Expr)
        replaced = [x for x in draws if x == key or x.startswith(f"{key}[")]
        if setting.name in setting.uses and any(x.partition("[")[0] == setting.name for x in draws):
            raise QuarantaError(
                f'{key}={text}: "{setting.name}" comes from the draws. '
                'To shift each draw, put this under a scenario\'s "set".'
            )
        if setting.cells is not None and setting.name in draws:
            raise QuarantaError(
                f'{key}={text}: "{setting.name}" comes from the draws as a whole. '
                'Set all of it, or put this under a scenario\'s "set".'
            )
        draws = {x: column for x, column in draws.items() if x not in replaced}
        _write_value(document, key, setting.value, study)
        parameters = parameters.plus([setting])
    if "draws" in document and len(draws) < len(study.draws):
        document["draws"]["parameters"] = list(draws)
    changed = replace(study, parameters=parameters, document=document, draws=draws)
    check_values(changed)
    return changed


def _as_text(key: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if hasattr(value, "isoformat"):
        return str(value.isoformat()[:10])
    try:
        if np.ndim(value) == 0 and np.isfinite(float(value)):
            return repr(float(value))
    except (TypeError, ValueError):
        pass
    raise QuarantaError(
        f'"{key}" is given {value!r}. Give one finite number, a date or an expression; '
        "to try several values, use sweep."
    )


def _write_value(document: dict[str, Any], key: str, value: Expr, study: Study) -> None:
    """In place where the declaration is a plain value. Otherwise under `set`, which keeps it."""
    declared, later = document.get("parameters") or {}, document.get("set") or {}
    is_plain = key in declared and not study.parameters.axes[key] and key not in later
    home = declared if is_plain and not isinstance(declared[key], dict) else later
    if key in home:
        earlier = scope_of(study).formula(str(home[key]), argument(key))
        value = substitute(value, {key.partition("[")[0]: earlier})
    if home is later:
        document["set"] = home = {x: v for x, v in later.items() if not x.startswith(f"{key}[")}
    home[key] = _as_number(value.value) if isinstance(value, Number) else show(value)


def _as_number(value: float) -> float | int:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def with_chance(study: Study, replicates: int | None, seed: int | None) -> Study:
    """Each of the two replaces the study's own unless it is None. 0 replicates means no chance."""
    document = dict(study.document)
    for name, value, most in (
        ("replicates", replicates, limits.REPLICATES),
        ("seed", seed, 2**63 - 1),
    ):
        if value is None:
            continue
        if not isinstance(value, int | np.integer) or not 0 <= value <= most:
            raise QuarantaError(f"{name} is {value!r}. Give a whole number from 0 to {most:,}.")
        document[name] = int(value)
    if not document.get("replicates"):
        document.pop("replicates", None)
    replicates = study.replicates if replicates is None else int(replicates) or None
    seed = study.seed if seed is None else int(seed)
    return replace(study, document=document, replicates=replicates, seed=seed)


def with_scenarios(study: Study, names: str | Sequence[str] | None) -> Study:
    """With only these scenarios, in the order given."""
    if not names:
        return study
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        scope_of(study).one_of(name, study.scenarios, "scenario", argument(study.place.source.name))
    document = copy.deepcopy(study.document)
    if document.get("scenarios"):
        document["scenarios"] = {name: document["scenarios"][name] for name in names}
    if study.spec.report.reference not in (None, *names):
        document["report"].pop("reference", None)
    return replace(study, document=document, scenarios={x: study.scenarios[x] for x in names})


def with_draws(study: Study, draws: Mapping[str, np.ndarray]) -> Study:
    """With one run for each row of these parameter values. No draws at all gives a single run."""
    document = {key: value for key, value in study.document.items() if key != "draws"}
    earlier = (study.document.get("draws") or {}).get("file")
    inputs = replace(
        study.inputs,
        tables={name: table for name, table in study.inputs.tables.items() if name != earlier},
        used={name: record for name, record in study.inputs.used.items() if name != earlier},
    )
    if draws:
        document["draws"] = {"file": _DRAWS_FILE, "parameters": list(draws)}
        inputs.tables = {**inputs.tables, _DRAWS_FILE: pd.DataFrame(dict(draws))}
        inputs.source(_DRAWS_FILE, study.place)
    return replace(study, document=document, draws=dict(draws), inputs=inputs)


def edited(study: Study, sections: Mapping[str, Any], *, until: int | None = None) -> Study:
    """Resolved again with these top-level sections replaced, or removed where they are None."""
    document = {**study.document, **sections}
    document = {key: value for key, value in document.items() if value is not None}
    return resolve(document, study.place, study.inputs, until)


def stored_form(study: Study) -> dict[str, str]:
    """The attributes from which `load` gets this study back: its text, and in-memory tables."""
    inputs = study.inputs
    records = {name: record.model_dump(exclude_none=True) for name, record in inputs.used.items()}
    provenance = {"version": __version__, "inputs": records}
    document = {
        **study.document,
        "title": study.title,
        "seed": study.seed,
        "provenance": provenance,
    }
    tables = {name: inputs.csv(name) for name in inputs.used if name in inputs.tables}
    return {"study": write_yaml(document)} | ({"tables": json.dumps(tables)} if tables else {})
