"""The building blocks of the study file's schema, and its errors in plain words."""

import math
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from quaranta._errors import QuarantaError, suggestion
from quaranta.study.place import Place


class Section(BaseModel):
    """A mapping with fixed keys. A section left empty counts as left out."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _know_every_key(cls, given: Any) -> Any:
        if given is None:
            return {}
        if not isinstance(given, dict):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given:
            if key not in known:
                context = {"key": key, "mend": suggestion(key, known)}
                raise PydanticCustomError("unknown_key", 'unknown key "{key}". {mend}', context)
        return {key: value for key, value in given.items() if value is not None}


def _formula(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise PydanticCustomError("formula", "write a number or an expression here.")
    if abs(value) > 1e308 or math.isnan(value):
        raise PydanticCustomError("formula", "write a finite number here.")
    return repr(value)


def _label(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise PydanticCustomError("label", "write a name here, in quotes if need be.")
    return str(value)


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise PydanticCustomError("number", "write a number here.")
    return value


def listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def by_shape(tag_of: Callable[[Any], str]) -> Discriminator:
    """Choose among a key's forms by looking at it, so that errors are about the form meant."""
    return Discriminator(lambda value: f"<{tag_of(value)}>")


_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
Formula = Annotated[str, PlainValidator(_formula), _NUMBER_OR_TEXT]
Label = Annotated[str, PlainValidator(_label), _NUMBER_OR_TEXT]
LabelList = Annotated[
    list[Label], BeforeValidator(listed, json_schema_input_type=list[Label] | Label)
]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Real = Annotated[float, BeforeValidator(_not_a_switch)]

_WORDING = {
    "dict_type": "write a mapping here, as {key: value}.",
    "model_type": "write a mapping here, as {key: value}.",
    "list_type": "write a list here, as [a, b].",
    "tuple_type": "write a list here, as [a, b].",
    "string_type": "write text here, in quotes if need be.",
    "bool": "write true or false here.",
    "int": "write a whole number here.",
    "float": "write a number here.",
    "date": "write a date here, as 2020-02-24.",
}
_Model = TypeVar("_Model", bound=BaseModel)


def validated(model: type[_Model], document: Any, root: Place) -> _Model:
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors()
    first = min(errors, key=lambda error: error["type"] != "unknown_key")
    raise _explained(first, document, root)


def _explained(error: ErrorDetails, document: Any, place: Place) -> QuarantaError:
    kind, context = error["type"], error.get("ctx", {})
    for step in error["loc"]:
        # The location also holds the tags of forms, which are not in the file.
        if isinstance(document, dict | list) and step in (
            document if isinstance(document, dict) else range(len(document))
        ):
            document, place = document[step], place / step  # type: ignore[index]
    if kind == "unknown_key":
        return (place / context["key"]).key.error(error["msg"])
    if kind == "missing" and isinstance(error["loc"][-1], str):
        return place.error(f'"{error["loc"][-1]}" is missing. Add it.')
    text = _WORDING.get(kind) or _WORDING.get(kind.partition("_")[0])
    if kind == "literal_error":
        text = f"write {context['expected']} here.".replace("'", '"')
    text = text or error["msg"].removeprefix("Value error, ").replace("Input should", "this must")
    text = text[0].lower() + text[1:] + ("" if text.endswith((".", "?")) else ".")
    key = next((step for step in reversed(place.path) if isinstance(step, str)), "")
    return place.error(text if key in place.subject else f'"{key}": {text}')
