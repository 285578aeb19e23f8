"""A draft of the file that describes a model to a hub."""

import json
import re
from pathlib import PureWindowsPath
from typing import Any

import xarray as xr

from quaranta._errors import QuarantaError
from quaranta._version import __version__
from quaranta.report.hubverse.hub.config import Hub
from quaranta.results.study import StudyDescription

TO_FILL = "FILL IN"
_NAME_KEYS = ("team_abbr", "model_abbr", "model_id")
_SOURCES = {"chance": "chance in transmission", "parameters": "draws of the parameters"}


def check_name(hub: Hub, model: str) -> None:
    """Refuse a model's name that the hub's schema of metadata would."""
    for key, name in _names(model).items():
        rules = _properties(hub.metadata_schema).get(key, {})
        if len(name) > (most := rules.get("maxLength", len(name))):
            need = f"have at most {most} characters"
        elif not _matches(rules.get("pattern", ""), name):
            need = f"match {rules['pattern']}"
        else:
            continue
        raise QuarantaError(f'model is "{model}", but at this hub its {key} must {need}.')


def draft(schema: dict[str, Any], result: xr.Dataset, model: str) -> str:
    """YAML with what the result tells, and a mark on each required value that it does not."""
    known, properties = _names(model) | _known(result), _properties(schema)
    required = schema.get("required") or []
    lines = [f'# A draft. Replace each "{TO_FILL}", and check the rest, before you submit it.']
    unused = []
    for key in dict.fromkeys([*properties, *required]):
        rules = properties.get(key, {})
        if (value := _fitting(known.get(key), rules)) is not None:
            lines.append(f"{_key(key)}: {json.dumps(value, ensure_ascii=False)}")
        elif key in required:
            lines += _blank(key, rules)
        else:
            unused.append(key)
    if unused:
        lines.append(f"# The hub also takes: {_one_line(', '.join(unused))}")
    return "\n".join(lines) + "\n"


def _names(model: str) -> dict[str, Any]:
    return dict(zip(_NAME_KEYS, [*model.split("-"), model], strict=True))


def _matches(pattern: str, text: str) -> bool:
    try:
        return bool(re.search(pattern, text))
    except re.error:  # JSON Schema's patterns are JavaScript's. The hub will check this one.
        return True


def _properties(schema: Any) -> dict[str, dict[str, Any]]:
    found = schema.get("properties") if isinstance(schema, dict) else None
    return {key: rules for key, rules in (found or {}).items() if isinstance(rules, dict)}


def _known(result: xr.Dataset) -> dict[str, Any]:
    about = StudyDescription.of(result)
    version = result.attrs.get("version", __version__)
    if result.attrs["kind"] == "run":
        methods = f"A compartmental model, run with quaranta {version}."
        spread = " and ".join(_SOURCES.get(x, x) for x in about.uncertainty)
    else:
        methods = f"A compartmental model, fitted to reported data with quaranta {version}."
        spread = "draws of the fitted parameters and the noise of reporting"
    details = [
        methods,
        result.attrs.get("description", ""),
        f"Its compartments are {', '.join(about.compartments)}." if about.compartments else "",
        f"Uncertainty comes from {spread}." if spread else "",
        *about.assumptions,
    ]
    # Names alone, because a path may tell of the user's machine.
    files = dict.fromkeys(PureWindowsPath(one.file).name for one in about.inputs)
    title = result.attrs.get("title", "")
    return {
        "model_name": "" if re.search(r"^study$|\.ya?ml$", title) else title,  # stand-ins
        "model_version": f"quaranta {version}",
        "methods": methods,
        "methods_long": " ".join(filter(None, details)),
        "data_inputs": ", ".join(files),
        "ensemble_of_models": False,
        "ensemble_of_hub_models": False,
    }


def _fitting(value: Any, rules: dict[str, Any]) -> Any:
    """The value, if the hub's rules for its key allow it."""
    if value is None or value not in rules.get("enum", [value]):
        return None
    if isinstance(value, bool):
        return value if "boolean" in rules.get("type", "boolean") else None
    text = _one_line(value)
    fits = 0 < len(text) <= rules.get("maxLength", len(text))
    is_text = "string" in rules.get("type", "string")
    return text if fits and is_text and _matches(rules.get("pattern", ""), text) else None


def _blank(key: str, rules: dict[str, Any]) -> list[str]:
    is_list = rules.get("type") == "array"
    inner = rules.get("items", {}) if is_list else rules
    if fields := _properties(inner):
        usual = [name for name in ("name", "affiliation", "email") if name in fields]
        names = inner.get("required") or usual or list(fields)
        lines = [line for name in names for line in _blank(name, fields.get(name, {}))]
        first, rest = ("  - ", "    ") if is_list else ("  ", "  ")
        return [f"{_key(key)}:", first + lines[0], *(rest + line for line in lines[1:])]
    hint = rules.get("description", "")
    if "enum" in rules:
        hint = f"One of: {', '.join(map(str, rules['enum']))}"
    elif rules.get("type") == "boolean":
        hint = f"true or false. {hint}"
    value = f"[{TO_FILL}]" if is_list else TO_FILL
    return [f"{_key(key)}: {value}" + (f"  # {_one_line(hint)}" if hint else "")]


def _key(name: str) -> str:
    return name if name.isidentifier() else json.dumps(name)


def _one_line(text: str) -> str:
    return " ".join("".join(x if x.isprintable() else " " for x in str(text)).split())
