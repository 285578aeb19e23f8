"""The part of the description that every result has, and how a description is stored and read."""

import functools
import json
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

import xarray as xr
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    InstanceOf,
    PlainSerializer,
    ValidationError,
    model_validator,
)

from quaranta._errors import Caveat, QuarantaError, ranked
from quaranta._version import __version__

RESULT_FORMAT = 1
# Kept as it is given, because validating it as text would drop its severity.
_Warning = Annotated[InstanceOf[str], PlainSerializer(str)]


class Record(BaseModel):
    """A JSON object. Keys that only a later version knows are kept as they are."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True, populate_by_name=True)

    def to_dict(self) -> dict[str, Any]:
        """The fields that were given, as plain data under their stored keys."""
        return self.model_dump(by_alias=True, exclude_unset=True)


class InputFile(Record):
    file: str
    sha256: str


class Description(Record):
    kind: ClassVar[str]  # the function that made the result

    warnings: Sequence[_Warning] = ()  # the most severe first
    severities: Sequence[float] = ()  # of the warnings
    inputs: Sequence[InputFile] = ()
    options: Record = Field(default_factory=Record)  # arguments that are no keys of the study

    @model_validator(mode="before")
    @classmethod
    def _rank_warnings(cls, given: Any) -> Any:
        texts = given.get("warnings") if isinstance(given, dict) else None
        if not texts or not all(isinstance(text, str) for text in texts):
            return given
        stored = given.get("severities") or ()
        if len(stored) == len(texts) and not any(isinstance(text, Caveat) for text in texts):
            texts = list(map(Caveat, texts, stored))
        warnings = ranked(texts)
        return given | {"warnings": warnings, "severities": [x.severity for x in warnings]}

    @classmethod
    def of(cls, result: xr.Dataset) -> Self:
        """A result's description. Its JSON is parsed once, and the object is shared."""
        return _parsed(cls, result.attrs.get("about") or "{}")

    @classmethod
    def extending(cls, base: "Description", **fields: Any) -> Self:
        """A description with all that `base` has, and with these fields added or replaced."""
        assert fields.keys() <= cls.model_fields.keys(), f"unknown fields among {list(fields)}"
        return cls(**(base.to_dict() | fields))

    def attributes(self, title: str) -> dict[str, Any]:
        """The attributes that store this description in a dataset."""
        return {
            "format": RESULT_FORMAT,
            "kind": self.kind,
            "title": title,
            "version": __version__,
            "about": json.dumps(self.to_dict()),
            "warnings": "\n".join(map(_one_line, self.warnings)),
        }


@functools.lru_cache(maxsize=32)
def _parsed(model: type[Description], text: str) -> Any:
    try:
        return model.model_validate(json.loads(text))
    except ValidationError as error:
        first = error.errors()[0]
        fault = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    except (TypeError, ValueError):
        fault = "it is not JSON"
    raise QuarantaError(
        f'This result\'s attribute "about" cannot be read ({fault}). Use the result as it was '
        "saved, or make it again."
    )


def _one_line(text: str) -> str:
    """With a space for each line break, and for the characters that NetCDF cannot store."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
