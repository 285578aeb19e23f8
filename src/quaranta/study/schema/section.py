"""The building blocks of the study file's schema, and its errors in plain words."""

import difflib
import math
import re
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    AllowInfNan,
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
from quaranta.data.io.options import listed
from quaranta.study.syntax.source_location import SourceLocation


class Section(BaseModel):
    """A mapping with fixed keys. A section left empty counts as left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _know_every_key(cls, given: Any) -> Any:
        if given is None:
            return {}
        if not isinstance(given, dict):
            return given
        known = _keys_of(cls)
        for key in given:
            if key not in known:
                raise PydanticCustomError("unknown_key", "unknown key", {"key": key, "of": known})
        return {key: value for key, value in given.items() if value is not None}


def _keys_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that this is, or is a likely slip for."""
    if word.casefold() in ("ro", "r_0"):
        word = "r0"
    close = difflib.get_close_matches(word.casefold(), list(known), n=1, cutoff=0.66)
    return close[0] if close and abs(len(close[0]) - len(word)) < 2 else None


def key_among(value: Any, *keys: str) -> str | None:
    """Which of these keys a mapping has, even misspelt, so that the error is about that form."""
    given = [key for key in value if isinstance(key, str)] if isinstance(value, dict) else []
    slips = (key for word in given for key in keys if _is_slip(word, key))
    return next((key for key in keys if key in given), None) or next(slips, None)


def _is_slip(word: str, key: str) -> bool:
    return difflib.SequenceMatcher(None, word.casefold(), key).ratio() >= 0.75


def _formula(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise PydanticCustomError("formula", "write one number or expression here.")
    if abs(value) > 1e308 or math.isnan(value):
        raise PydanticCustomError("formula", "write a finite number here.")
    return repr(value)


def _label(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise PydanticCustomError("label", "write a name here, in quotes if need be.")
    return str(value)


def _title(value: str) -> str:
    if not value.strip() or not value.isprintable():
        raise PydanticCustomError("title", "write a name in plain text, on one line.")
    return value


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise PydanticCustomError("number", "write a number here.")
    return value


def by_shape(tag_of: Callable[[Any], str]) -> Discriminator:
    """Choose among a key's forms by looking at it, so that errors are about the form meant."""
    return Discriminator(lambda value: f"<{tag_of(value)}>")


_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
Formula = Annotated[str, PlainValidator(_formula), _NUMBER_OR_TEXT]
Label = Annotated[str, PlainValidator(_label), _NUMBER_OR_TEXT]
Title = Annotated[str, AfterValidator(_title)]
LabelList = Annotated[
    list[Label], BeforeValidator(listed, json_schema_input_type=list[Label] | Label)
]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Real = Annotated[float, BeforeValidator(_not_a_switch), AllowInfNan(False)]

_WORDING = {
    "dict_type": "write a mapping here, as {key: value}.",
    "model_type": "write a mapping here, as {key: value}.",
    "list_type": "write a list here, as [a, b].",
    "tuple_type": "write a list here, as [a, b].",
    "string_type": "write text here, in quotes if need be.",
    "bool": "write true or false here.",
    "int": "write a whole number here.",
    "float": "write a number here.",
    "finite": "write a finite number here.",
    "date": "write a date here, as 2020-02-24.",
}
_EXAMPLES = {
    "time": "{days: 365}",
    "population": "{size: 1000000}",
    "groups": "{young: 0.6, old: 0.4}",
    "contacts": "{matrix: [[3, 1], [1, 2]]}",
    "parameters": "{beta: 0.3}",
    "set": "{beta: 0.3}",
    "flows": "{recoveries: {from: I, to: R, rate: 0.1}}",
    "initial": "{people: {I: 1}}",
    "people": "{I: 1}",
    "scale": "{contacts: 0.6}",
    "interventions": "{lockdown: {scale: {contacts: 0.6}}}",
    "scenarios": "{no lockdown: {without: [lockdown]}}",
    "outcomes": "{peak: max(I)}",
}
_BOUNDS = {
    "greater_than": "this must be above {gt:,}.",
    "greater_than_equal": "this must be at least {ge:,}.",
    "less_than": "this must be below {lt:,}.",
    "less_than_equal": "this may be {le:,} at most.",
    "too_short": "this has too few entries. Give at least {min_length:,}.",
    "too_long": "this has too many entries. Give {max_length:,} at most.",
}
_Model = TypeVar("_Model", bound=BaseModel)


def validated(model: type[_Model], document: Any, root: SourceLocation) -> _Model:
    """The document as this model, or else an error that shows the user's own line."""
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors()
    first = min(errors, key=lambda error: error["type"] != "unknown_key")
    raise _explained(first, model, document, root)


def _unknown_key(key: str, known: list[str], model: type[BaseModel]) -> str:
    """The message for an unknown key. One that is right elsewhere is likely indented wrongly."""
    homes = {"at the top level, with no indentation": _keys_of(model)}
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            homes[f'under "{name}"'] = _keys_of(field.annotation)
    home = next((home for home, keys in homes.items() if key in keys), None)
    if re.fullmatch(r"\w+[:=]\S.*", key):
        return f'unknown key "{key}". Write "key: value", with a colon and then a space.'
    mend = suggestion(key, known)
    if nearest(key, known):
        return f'unknown key "{key}". {mend}'
    if home:
        return f'unknown key "{key}". It may belong {home}. Here, {mend[0].lower()}{mend[1:]}'
    holder = next((x for x in ("set", "people") if x in known and known != _keys_of(model)), None)
    return f'unknown key "{key}". {mend}' + (f' Values go under "{holder}".' if holder else "")


def _explained(
    error: ErrorDetails, model: type[BaseModel], document: Any, location: SourceLocation
) -> QuarantaError:
    kind, context = error["type"], error.get("ctx", {})
    for step in error["loc"]:
        # The location also holds the tags of forms, which are not in the file.
        if isinstance(document, dict | list) and step in (
            document if isinstance(document, dict) else range(len(document))
        ):
            document, location = document[step], location / step  # type: ignore[index]
    if kind == "unknown_key":
        key = str(context["key"])
        return (location / key).key.error(_unknown_key(key, context["of"], model))
    if error["loc"][-1:] == ("[key]",):
        location = location.key
    if document is None and location.path and re.search(r"\w[:=]\S", str(location.path[-1])):
        return location.key.error('write "key: value", with a colon and then a space.')
    if kind == "missing" and isinstance(error["loc"][-1], str):
        return location.error(f'"{error["loc"][-1]}" is missing. Add it.')
    text = _WORDING.get(kind) or _WORDING.get(kind.partition("_")[0])
    if kind in _BOUNDS:
        text = _BOUNDS[kind].format(**context)
    if kind == "literal_error":
        text = f"write {context['expected']} here.".replace("'", '"')
    text = text or error["msg"].removeprefix("Value error, ").replace("Input should", "this must")
    text = text[0].lower() + text[1:] + ("" if text.endswith((".", "?")) else ".")
    key = next((step for step in reversed(location.path) if isinstance(step, str)), "")
    text = text.replace("{key: value}", _EXAMPLES.get(key, "{key: value}"))
    return location.error(text if key in location.subject else f'"{key}": {text}')
