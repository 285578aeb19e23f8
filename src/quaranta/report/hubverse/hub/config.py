"""A hub's folder, read as a list of rounds."""

import datetime
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from quaranta._errors import QuarantaError, suggestion
from quaranta.report.hubverse.hub import schema
from quaranta.report.hubverse.hub.schema import Task, Value

# Our columns, and the names that hubverse's schema has for each.
_COLUMNS = {
    "scenario_id": ("scenario_id",),
    "horizon": ("horizon",),
    "location": ("location",),
    "age_group": ("age_group",),
    "target_end_date": ("target_end_date", "target_date"),
}
_ROUND_DATES = ("origin_date", "reference_date", "forecast_date")
_Model = TypeVar("_Model", bound=BaseModel)


@dataclass(frozen=True)
class Round:
    name: str  # as in the names of its files
    date: datetime.date | None
    date_column: str | None
    constants: Mapping[str, Value]  # the columns that the round itself fills
    tasks: list[Task]
    due: schema.Window | None
    formats: list[str] | None
    derived: list[str]  # columns that follow from the others

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for task in self.tasks for name in task.task_ids))


@dataclass(frozen=True)
class Hub:
    root: Path
    path: Path  # of tasks.json
    rounds: list[Round]
    columns: Mapping[str, str]  # the hub's name for each of our columns that it has
    types: Mapping[str, str]  # of all columns, in hubverse's words
    output_folder: str
    metadata_schema: dict[str, Any] | None

    def error(self, text: str) -> QuarantaError:
        return QuarantaError(f"{self.path}: {text}")


def read_hub(folder: str | os.PathLike[str], rename: Mapping[str, str]) -> Hub:
    """`folder` is the hub's root, its hub-config or its tasks.json."""
    given = Path(folder).expanduser()
    places = (given / "hub-config" / "tasks.json", given / "tasks.json", given)
    if not (path := next((x for x in places if x.is_file()), None)):
        raise QuarantaError(
            f"{given}: there is no hub-config/tasks.json here. Give --hub your copy of the hub's "
            "repository, or its hub-config folder."
        )
    tasks = _parsed(schema.Tasks, path)
    admin_path = path.with_name("admin.json")
    admin = _parsed(schema.Admin, admin_path) if admin_path.is_file() else schema.Admin()
    metadata_path = path.with_name("model-metadata-schema.json")
    rounds = [one for block in tasks.rounds for one in _rounds_of(block, tasks, admin)]
    if not rounds:
        raise QuarantaError(f"{path}: no task lists a value for the column that round_id names.")
    for one in rounds:
        if not re.fullmatch(r"[\w-]+", one.name, re.ASCII):
            raise QuarantaError(f'{path}: the round "{one.name}" cannot be part of a file\'s name.')
    types = _types(tasks)
    config = path.absolute().parent
    return Hub(
        config.parent if config.name == "hub-config" else config,
        path,
        rounds,
        _columns(path, types, rename),
        types,
        admin.model_output_dir,
        _json(metadata_path) if metadata_path.is_file() else None,
    )


def as_date(value: object) -> datetime.date | None:
    if not isinstance(value, str) or not re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return None
    try:
        return datetime.date.fromisoformat(value)
    except ValueError:
        return None


def _json(path: Path) -> dict[str, Any]:
    mend = "Take the file from the hub again."
    try:
        found = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise QuarantaError(f"{path}: this cannot be read as JSON ({error}). {mend}") from None
    if not isinstance(found, dict):
        raise QuarantaError(f"{path}: this is not a hub's configuration. {mend}")
    return found


def _parsed(model: type[_Model], path: Path) -> _Model:
    try:
        return model.model_validate(_json(path))
    except ValidationError as error:
        first = error.errors()[0]
        raise QuarantaError(
            f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}. This is not as "
            "hubverse's schema has it. Take the file from the hub again."
        ) from None


def _allowed(tasks: Iterable[Task], column: str | None) -> list[Value]:
    return list(dict.fromkeys(x for task in tasks for x in task.allowed(column)))


def _rounds_of(block: schema.Rounds, whole: schema.Tasks, admin: schema.Admin) -> Iterator[Round]:
    variable = block.round_id if block.round_id_from_variable else None
    due = block.submissions_due
    formats = block.file_format or admin.file_format
    derived = block.derived_task_ids or whole.derived_task_ids or []
    for name in _allowed(block.model_tasks, variable) if variable else [block.round_id]:
        tasks = [x for x in block.model_tasks if not variable or name in x.allowed(variable)]
        constants = {variable: name} if variable else {}
        column, dates = variable, [name]
        if not (variable and as_date(name)):
            candidates = (due.relative_to if due else None, *_ROUND_DATES)
            column = next((x for x in candidates if any(map(as_date, _allowed(tasks, x)))), None)
            dates = _allowed(tasks, column) or dates
        for date in dates:
            filled = constants | ({column: date} if column else {})
            yield Round(str(name), as_date(date), column, filled, tasks, due, formats, derived)


def _columns(path: Path, known: Mapping[str, str], rename: Mapping[str, str]) -> dict[str, str]:
    columns = {}
    for ours, usual in _COLUMNS.items():
        if ours in rename and rename[ours] not in known:
            raise QuarantaError(
                f'{path}: the hub has no column "{rename[ours]}" for --rename {ours}=…. '
                f"{suggestion(str(rename[ours]), known)}"
            )
        if name := rename.get(ours) or next((x for x in usual if x in known), None):
            columns[ours] = name
    return columns


def _types(whole: schema.Tasks) -> dict[str, str]:
    """Each column has one type throughout a hub: the simplest that holds all its values."""
    found: dict[str, set[str]] = {"output_type_id": set(), "value": set()}
    for task in (task for block in whole.rounds for task in block.model_tasks):
        for column, values in task.task_ids.items():
            found.setdefault(column, set()).update(map(_type_of, values.allowed))
        for output in task.output_type.values():
            ids = [output.samples.type] if output.samples else map(_type_of, output.ids.allowed)
            found["output_type_id"].update(ids)
            found["value"].add(output.value.type)
    if whole.output_type_id_datatype != "auto":
        found["output_type_id"] = {whole.output_type_id_datatype}
    return {"output_type": "character"} | {name: _simplest(own) for name, own in found.items()}


def _type_of(value: Value) -> str:
    if isinstance(value, str):
        return "Date" if as_date(value) else "character"
    return "integer" if isinstance(value, int) else "double"


def _simplest(types: set[str]) -> str:
    if len(types) == 1:
        return next(iter(types))
    return "double" if types == {"integer", "double"} else "character"
