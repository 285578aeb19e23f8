"""Python arguments that stand for keys of the study file."""

import json
from collections.abc import Mapping
from typing import Any

from quaranta._errors import QuarantaError
from quaranta.study.syntax.python_values import built_in


def as_keys(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that are not None, as a study file would hold them."""
    return {key: _plain(key, value) for key, value in arguments.items() if value is not None}


def _plain(key: str, value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, default=_converted))
    except (TypeError, ValueError):
        raise QuarantaError(f"{key} is {value!r}. Give it as a study file would.") from None


def _converted(item: Any) -> Any:
    if isinstance(item, Mapping):
        return dict(item)
    if (plain := built_in(item)) is item:
        raise TypeError
    return plain
