"""Our labels and columns under the names that a hub gives them."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from quaranta._errors import QuarantaError, listing, serious, suggestion
from quaranta.report.hubverse.rows import TASKS

_LABELLED = ("scenario_id", "target", "location", "age_group")
_TASK_COLUMNS = (*TASKS, "target_end_date")


def check_model(model: str, for_hub: bool) -> list[str]:
    """Refuse a name that is not TEAM-MODEL, and give any warning about it."""
    if not isinstance(model, str) or not re.fullmatch(r"[\w+]+-[\w+]+", model, re.ASCII):
        raise QuarantaError(
            f"model is {model!r}. Write it as TEAM-MODEL, such as uni-sior: letters, digits and _, "
            "with one hyphen."
        )
    if "+" not in model:
        return []
    # Hubs' schemas of metadata allow it, but hubValidations refuses it in a file's name.
    said = f'model is "{model}", but hubs refuse a "+" in a file\'s name. Write "_" in its place.'
    if for_hub:
        raise QuarantaError(said)
    return [serious(said)]


def renamed(table: pd.DataFrame, rename: Mapping[str, str], omit: Sequence[str]) -> pd.DataFrame:
    """A key of `rename` is a column, a label, or `column:label` for that column's alone."""
    tasks = [name for name in _TASK_COLUMNS if name in table]
    labels = {name: table[name].unique().tolist() for name in _LABELLED if name in table}
    plain = [*tasks, *(label for own in labels.values() for label in own)]
    qualified = [f"{name}:{label}" for name, own in labels.items() for label in own]
    for key in rename:
        if key not in plain and key not in qualified:
            mend = suggestion(str(key), dict.fromkeys(plain))
            raise QuarantaError(f'rename: the export has no column or label "{key}". {mend}')
    for name, own in labels.items():
        names = {x: rename.get(f"{name}:{x}", rename.get(x, x)) for x in own}
        _refuse_twins(list(names.values()), f"labels of {name}")
        table = table.assign(**{name: table[name].map(names)})
    table = _without(table, omit, tasks).rename(columns={x: rename.get(x, x) for x in tasks})
    _refuse_twins(list(table.columns), "columns")
    return table


def _refuse_twins(names: list[str], kind: str) -> None:
    if len(set(names)) < len(names):
        twin = next(name for name in names if names.count(name) > 1)
        raise QuarantaError(f'rename: two {kind} would be called "{twin}". Give each its own name.')


def _without(table: pd.DataFrame, omit: Sequence[str], tasks: list[str]) -> pd.DataFrame:
    if not omit:
        return table
    for name in omit:
        if name not in tasks:
            raise QuarantaError(
                f'omit: "{name}" is no column to leave out. {suggestion(name, tasks)}'
            )
    # Each origin has a file of its own.
    kept = [name for name in tasks if name not in omit or name == "origin_date"]
    if table.duplicated([*kept, "output_type_id"]).any():
        raise QuarantaError(
            f"omit: without {listing(omit)}, rows could not be told apart. Keep the column, or "
            "export only one of its values."
        )
    return table.drop(columns=list(omit))
