"""Python arguments that stand for keys of the study file."""

import datetime
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from quaranta._errors import QuarantaError


def as_keys(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that are not None, as a study file would hold them."""
    return {key: _plain(key, value) for key, value in arguments.items() if value is not None}


def _plain(key: str, value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, default=_converted))
    except (TypeError, ValueError):
        raise QuarantaError(f"{key} is {value!r}. Give it as a study file would.") from None


def _converted(item: Any) -> Any:
    if isinstance(item, datetime.date | np.datetime64):
        return str(item)[:10]
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    if isinstance(item, Mapping):
        return dict(item)
    raise TypeError
