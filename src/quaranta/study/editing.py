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
from quaranta.data.io.options import listed
from quaranta.study.diagnostics import study_warnings, unused_setting_warnings
from quaranta.study.expressions.expression import Expr, Number, show
from quaranta.study.parameters import POPULATION, Setting, name_of
from quaranta.study.resolve import check_values, resolve
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.section import validated
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.scope import Scope
from quaranta.study.sections.parameters import resolve_settings
from quaranta.study.sections.time import When
from quaranta.study.syntax import limits
from quaranta.study.syntax.python_values import built_in
from quaranta.study.syntax.source_location import argument
from quaranta.study.syntax.yaml_text import write_yaml

_DRAWS_FILE = "draws.csv"


def scope_of(study: ResolvedStudy) -> Scope:
    """A scope in which to read further expressions of the study's parameters."""
    roles = {"t": "day"} | dict.fromkeys([POPULATION, *study.parameters.names], "parameter")
    return Scope(
        study.start, study.inputs, study.parameters, roles | study.model.roles, study.today
    )


def with_values(study: ResolvedStudy, values: Mapping[str, Any] | None) -> ResolvedStudy:
    """The study with these numbers, dates or expressions for `name` or `name[label]`.

    A value replaces any draws of its parameter.
    """
    if not values:
        return study
    if not isinstance(values, Mapping) or not all(isinstance(key, str) for key in values):
        raise QuarantaError('Give parameters by name, as in {"alpha": 0.4}.')
    document, scope = copy.deepcopy(study.document), scope_of(study)
    settings, draws = [], dict(study.draws)
    for key in sorted(values, key=lambda key: "[" in key):
        text = _as_text(key, values[key])
        (setting,) = resolve_settings({key: text}, scope, argument(f"{key}={text}"))
        draws = {x: draws[x] for x in draws if not _replaces(setting, x, study)}
        _write_value(document, key.strip(), setting, study)
        settings.append(setting)
    if len(draws) < len(study.draws):
        document["draws"]["parameters"] = list(draws)
    changed = _rewritten(study, document, parameters=study.parameters.plus(settings), draws=draws)
    check_values(changed)
    idle = unused_setting_warnings(changed, dict.fromkeys(setting.name for setting in settings))
    outdated = study_warnings(study)
    kept = [warning for warning in study.warnings if warning not in outdated]
    return replace(changed, warnings=tuple(dict.fromkeys([*kept, *study_warnings(changed), *idle])))


def _rewritten(study: ResolvedStudy, document: dict[str, Any], **changes: Any) -> ResolvedStudy:
    spec = validated(StudyFile, document, study.location)
    return replace(study, document=document, spec=spec, **changes)


def _replaces(setting: Setting, drawn: str, study: ResolvedStudy) -> bool:
    """Whether a setting takes the place of a column of draws. It may not take part of one."""
    name, cells = study.parameters.target(drawn, study.location)
    own, other = (np.ones(1, bool) if x is None else x for x in (setting.cells, cells))
    if name != setting.name or not (own & other).any():
        return False
    if name in setting.uses or (other & ~own).any():
        raise argument(setting.location.source.name).error(
            f'"{drawn}" comes from the draws. Give all of it a new value, or put this under a '
            'scenario\'s "set" to change each draw.'
        )
    return True


def _as_text(key: str, value: Any) -> str:
    plain = built_in(value)
    if isinstance(plain, str) and plain != "NaT":
        return plain
    try:
        if np.isfinite(float(plain)):
            return repr(float(plain))
    except (TypeError, ValueError, OverflowError):
        pass
    raise QuarantaError(
        f'"{key}" is given {value!r}. Give one finite number, a date or an expression; '
        f'for one region or group write "{key}[label]", and to try several values use sweep.'
    )


def _write_value(
    document: dict[str, Any], key: str, setting: Setting, study: ResolvedStudy
) -> None:
    """Write a setting into the document.

    It replaces a declaration that is a plain value. Any other is kept, and the setting goes under
    `set`.
    """
    name, value, declared = setting.name, setting.value, document.get("parameters") or {}
    assert isinstance(value, Expr)
    is_relative = name in setting.uses
    steps = listed(document.pop("set", None) or [])

    def own_keys(step: dict[str, Any]) -> list[str]:
        return [x for x in step if name_of(x) == name]

    if not is_relative:
        for step in steps:
            for earlier in own_keys(step):
                if setting.cells is None or earlier == key:
                    del step[earlier]
    is_plain = name in declared and not isinstance(declared[name], dict)
    if is_plain and not is_relative and not study.parameters.axes[name]:
        home = declared
    else:
        # Within a step each key stands once, and values for all cells come first.
        taken = own_keys(steps[-1]) if steps else [key]
        if key in taken or (taken and setting.cells is None):
            steps.append({})
        home = steps[-1]
    home[key] = _as_number(value.value) if isinstance(value, Number) else show(value)
    if steps := [step for step in steps if step]:
        document["set"] = steps if len(steps) > 1 else steps[0]


def _as_number(value: float) -> float | int:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def with_replicates(
    study: ResolvedStudy, replicates: int | None, seed: int | None
) -> ResolvedStudy:
    """The study with these replicates and this seed. None keeps its own; 0 replicates is none."""
    document = dict(study.document)
    for name, value, most in (
        ("replicates", replicates, limits.REPLICATES),
        ("seed", seed, 2**63 - 1),
    ):
        if value is None:
            continue
        is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
        if not is_whole or not 0 <= value <= most:
            raise QuarantaError(f"{name} is {value!r}. Give a whole number from 0 to {most:,}.")
        document[name] = int(value)
    if not document.get("replicates"):
        document.pop("replicates", None)
    replicates = study.replicates if replicates is None else int(replicates) or None
    seed = study.seed if seed is None else int(seed)
    return _rewritten(study, document, replicates=replicates, seed=seed)


def with_scenarios(study: ResolvedStudy, names: str | Sequence[str] | None) -> ResolvedStudy:
    """The study with only these scenarios, in the order given."""
    if not names:
        return study
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        scope_of(study).one_of(
            name, study.scenarios, "scenario", argument(study.location.source.name)
        )
    document = copy.deepcopy(study.document)
    if document.get("scenarios"):
        document["scenarios"] = {name: document["scenarios"][name] for name in names}
    if study.spec.report.reference not in (None, *names):
        document["report"].pop("reference", None)
    # A section that is about a scenario which is left out, as a fit's may be, goes with it.
    for key in ("fit", "optimize"):
        about = getattr(getattr(study.spec, key, None), "scenario", None)
        if about not in (None, *names):
            del document[key]
    return _rewritten(study, document, scenarios={x: study.scenarios[x] for x in names})


def with_draws(study: ResolvedStudy, draws: Mapping[str, np.ndarray]) -> ResolvedStudy:
    """The study with one run for each row of these parameter values, or a single run if none."""
    document = {key: value for key, value in study.document.items() if key != "draws"}
    earlier = (study.document.get("draws") or {}).get("file")
    recorded = {x: y for x, y in study.inputs.recorded.items() if x not in (earlier, _DRAWS_FILE)}
    if document.get("provenance"):
        records = {name: one.model_dump(exclude_none=True) for name, one in recorded.items()}
        document["provenance"] = {**document["provenance"], "inputs": records}
    inputs = replace(
        study.inputs,
        recorded=recorded,
        tables={name: table for name, table in study.inputs.tables.items() if name != earlier},
        used={name: record for name, record in study.inputs.used.items() if name != earlier},
    )
    if draws:
        document["draws"] = {"file": _DRAWS_FILE, "parameters": list(draws)}
        inputs.tables = {**inputs.tables, _DRAWS_FILE: pd.DataFrame(dict(draws))}
        inputs.source(_DRAWS_FILE, study.location)
    return _rewritten(study, document, draws=dict(draws), inputs=inputs)


def edited(
    study: ResolvedStudy, sections: Mapping[str, Any], *, until: When | None = None
) -> ResolvedStudy:
    """The study resolved again with these top-level sections replaced, or removed where None."""
    document = {**study.document, **sections}
    document = {key: value for key, value in document.items() if value is not None}
    return resolve(document, study.location, study.inputs, until)


def stored_form(study: ResolvedStudy) -> dict[str, str]:
    """The attributes from which `load` gets this study back: its text, and in-memory tables."""
    inputs = study.inputs
    provenance = {"version": __version__, "inputs": inputs.records()}
    document = {
        **study.document,
        "title": study.title,
        "seed": study.seed,
        "provenance": provenance,
    }
    tables = {name: inputs.csv(name) for name in inputs.used if name in inputs.tables}
    return {"study": write_yaml(document)} | ({"tables": json.dumps(tables)} if tables else {})
