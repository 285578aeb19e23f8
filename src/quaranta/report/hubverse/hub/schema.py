"""The parts of hubverse's tasks.json and admin.json that bear on a model's output."""

from functools import cached_property
from typing import Any

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, field_validator

Value = str | int | float


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Values(_Part):
    """What a column may hold. With neither list, the column stays empty."""

    required: list[Value] = []
    optional: list[Value] = []

    @field_validator("required", "optional", mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        return [x for x in given if x not in (None, "NA")] if isinstance(given, list) else []

    @cached_property
    def allowed(self) -> list[Value]:
        return list(dict.fromkeys(self.required + self.optional))


class SampleRules(_Part):
    type: str = "integer"
    max_length: int | None = None
    min_samples_per_task: int = 1
    max_samples_per_task: int | None = None
    compound_taskid_set: list[str] | None = None  # the columns that are constant in a sample
    is_required: bool = False


class ValueRules(_Part):
    type: str = "double"
    minimum: float | None = None
    maximum: float | None = None


class OutputType(_Part):
    written_ids: dict[str, Any] = Field(
        {}, validation_alias=AliasChoices("output_type_id", "type_id")
    )
    samples: SampleRules | None = Field(None, validation_alias="output_type_id_params")
    value: ValueRules = Field(default_factory=ValueRules)
    is_required: bool | None = None

    @cached_property
    def ids(self) -> Values:
        return Values(**self.written_ids)

    @property
    def required(self) -> bool:
        """Before version 4 of the schema, a type was required if any of its ids was."""
        if self.is_required is not None:
            return self.is_required
        return self.samples.is_required if self.samples else bool(self.written_ids.get("required"))


class Target(_Part):
    target_id: str
    target_name: str = ""
    target_units: str = "count"
    target_keys: dict[str, str] | None = None
    is_step_ahead: bool = True
    time_unit: str = "week"

    @property
    def name(self) -> str:
        """As it stands in a file, if one column holds it."""
        keys = list((self.target_keys or {}).values())
        return keys[0] if len(keys) == 1 else self.target_id

    @property
    def step(self) -> int | None:
        """The days from one horizon to the next, if that is a fixed number."""
        return {"day": 1, "week": 7}.get(self.time_unit) if self.is_step_ahead else None


class Task(_Part):
    task_ids: dict[str, Values]
    output_type: dict[str, OutputType]
    target_metadata: list[Target] = []

    def allowed(self, column: str | None) -> list[Value]:
        return self.task_ids[column].allowed if column in self.task_ids else []

    def required(self, column: str | None) -> list[Value]:
        return self.task_ids[column].required if column in self.task_ids else []

    @cached_property
    def targets(self) -> list[Target]:
        """Targets that the hub does not describe are taken to be weekly counts."""
        names = map(str, self.allowed("target"))
        return self.target_metadata or [
            Target(target_id=x, target_keys={"target": x}) for x in names
        ]


class Window(_Part):
    """When submissions are due: dates, or days from the date in the column `relative_to`."""

    start: int | str
    end: int | str
    relative_to: str | None = None


class Rounds(_Part):
    """One round, or as many as the column `round_id` has values."""

    round_id: str
    round_id_from_variable: bool
    model_tasks: list[Task] = Field(min_length=1)
    submissions_due: Window | None = None
    file_format: list[str] | None = None
    derived_task_ids: list[str] | None = None


class Tasks(_Part):
    rounds: list[Rounds] = Field(min_length=1)
    output_type_id_datatype: str = "auto"
    derived_task_ids: list[str] | None = None


class Admin(_Part):
    file_format: list[str] | None = None
    model_output_dir: str = Field(default="model-output", pattern=r"^\w[\w.-]*(/\w[\w.-]*)*$")
