"""The study file's JSON Schema, for editors. Run this module to print it."""

import ast
import inspect
import itertools
import json
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from quaranta.study.schema.study_file import StudyFile

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def generate_inner(self, schema: Any) -> JsonSchemaValue:
        # A bound that follows a validator keeps pydantic's name, which editors would ignore.
        made = super().generate_inner(schema)
        return {_BOUNDS.get(key, key): value for key, value in made.items()}

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        # Forms are told apart by looking, and some overlap, which "oneOf" would refuse.
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        made = super().model_schema(schema)
        for key, text in _descriptions(schema["cls"]).items():
            made["properties"][key].setdefault("description", text)
        # A section left empty counts as left out.
        for one in made["properties"].values():
            if one.get("type") in ("object", "array") and "default" in one:
                one["type"] = [one["type"], "null"]
        return made if made.get("required") else made | {"type": ["object", "null"]}


def _descriptions(section: type[BaseModel]) -> dict[str, str]:
    """The docstring under each field. Pydantic would read them at every start, which is slow."""
    found = {}
    for cls in reversed(section.__mro__[: section.__mro__.index(BaseModel)]):
        (written,) = ast.parse(inspect.getsource(cls)).body
        assert isinstance(written, ast.ClassDef)
        for pair in itertools.pairwise(written.body):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[section.model_fields[name].alias or name] = inspect.cleandoc(text)
    return found


def json_schema() -> str:
    schema = StudyFile.model_json_schema(schema_generator=_Generator)
    return json.dumps({"$schema": _Generator.schema_dialect, **schema}, indent=1) + "\n"


if __name__ == "__main__":
    print(json_schema(), end="")
