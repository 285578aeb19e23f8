"""Slider values written as scenarios: the same ones are run for the page and downloaded."""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

from quaranta._errors import QuarantaError
from quaranta.explorer.requests import Variant
from quaranta.explorer.sliders.controls import Controls
from quaranta.explorer.sliders.promote_constants import PromotedConstants
from quaranta.study.editing import edited, scope_of, stored_form
from quaranta.study.expressions.expression import Expr, Number, names_in, show, substitute
from quaranta.study.parameters import name_of
from quaranta.study.resolved import ResolvedStudy, Scenario
from quaranta.study.sections.parameters import resolve_settings

# These sections may name a scenario that is not downloaded, and `run` needs none of them.
_NOT_FOR_RUN = ("fit", "optimize", "backtest")


def written(controls: Controls, variant: Variant) -> dict[str, Any]:
    """A variant as an entry under `scenarios`. As with --set, its scenario's values act last."""
    study = controls.study
    scenario = study.scenarios[variant.scenario]
    left_out = {*scenario.without, *variant.off}
    without = [one.name for one in study.interventions if one.name in left_out]
    values = _composed(controls.formulas(variant.values), scenario)
    entry = {"without": without, "set": {key: _plain(value) for key, value in values.items()}}
    return {key: value for key, value in entry.items() if value}


def resolved(study: ResolvedStudy, name: str, entry: Mapping[str, Any]) -> Scenario:
    texts = {key: str(value) for key, value in entry.get("set", {}).items()}
    location = study.location / "scenarios" / name / "set"
    settings = resolve_settings(texts, scope_of(study), location)
    return Scenario(frozenset(entry.get("without", ())), tuple(settings))


def _composed(moved: Mapping[str, Expr], scenario: Scenario) -> dict[str, Expr]:
    """One `set` that does what the sliders and then the scenario's own `set` would."""
    values = dict(sorted(moved.items()))
    for setting in scenario.settings:
        assert isinstance(setting.value, Expr)
        name, key = setting.name, str(setting.location.path[-1])
        builds_on = name in names_in(setting.value)
        if setting.cells is None:
            earlier = {x: values.pop(x) for x in list(values) if name_of(x) == name}
            values[name] = setting.value
            if builds_on:
                for x, value in earlier.items():
                    values[x] = substitute(setting.value, {name: value})
            continue
        if not builds_on:
            values.pop(key, None)
        while key in values:  # A key stands only once, and a label may be padded.
            key = key.replace("[", "[ ", 1)
        values[key] = setting.value
    return values


def _plain(value: Expr) -> float | str:
    if not isinstance(value, Number):
        return show(value)
    is_whole = value.value.is_integer() and abs(value.value) < 1e15
    return int(value.value) if is_whole else value.value


def study_of(
    original: ResolvedStudy, controls: Controls, variants: Sequence[Variant]
) -> ResolvedStudy:
    """The user's study with these as its scenarios, and with no new parameter but those moved."""
    shared = _shared(controls.study, variants)
    scenarios = {}
    for one in variants:
        own = {key: value for key, value in one.values.items() if key not in shared}
        scenarios[one.name] = written(controls, one.model_copy(update={"values": own}))
    moved = {key for one in variants for key in one.values}
    report = dict(original.document.get("report") or {})
    if original.spec.report.reference not in scenarios:
        report.pop("reference", None)
    sections = PromotedConstants(original, only=moved).sections
    for key, value in shared.items():
        sections["parameters"][key] = _plain(Number(float(value)))
    sections |= {"scenarios": scenarios, "report": report or None}
    try:
        return edited(original, sections)
    except QuarantaError:
        return edited(original, sections | dict.fromkeys(_NOT_FOR_RUN))


def _shared(study: ResolvedStudy, variants: Sequence[Variant]) -> dict[str, float]:
    """Values that all scenarios have, and that can simply replace what the study declares."""
    return {
        key: value
        for key, value in variants[0].values.items()
        if all(one.values.get(key) == value for one in variants)
        and isinstance(study.spec.parameters.get(key), str)
        and not study.parameters.axes[key]
        and key not in set(study.draws).union(*study.spec.set)
    }


def as_file(study: ResolvedStudy) -> tuple[str, bytes]:
    """A suffix and the content: the study's text, zipped with any tables that have no file."""
    stored = stored_form(study)
    if "tables" not in stored:
        return "yaml", stored["study"].encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in {"study.yaml": stored["study"], **json.loads(stored["tables"])}.items():
            archive.writestr(name, text)
    return "zip", packed.getvalue()
