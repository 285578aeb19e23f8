"""A table checked against a round's tasks, by the rules of hubverse's own validation."""

import numpy as np
import pandas as pd

from quaranta._errors import listing
from quaranta.report.files.csv_file import text_cell
from quaranta.report.hubverse.hub.config import Hub, Round
from quaranta.report.hubverse.hub.outputs import ID
from quaranta.report.hubverse.hub.schema import OutputType, SampleRules, Task, Value

_MENDS = {
    "location": "Give ours the hub's codes with --rename OURS=HUB'S, as in total=CODE.",
    "scenario_id": "Run a scenario for each, and name them with --rename OURS=HUB'S.",
    "age_group": "Give the study such groups, and name them with --rename OURS=HUB'S.",
    "horizon": "Run or forecast as far as that.",
}


def check(hub: Hub, round_: Round, table: pd.DataFrame) -> None:
    """Raise an error for the first thing that the hub would refuse."""
    columns = round_.columns
    if set(table) != {*columns, "output_type", ID, "value"}:
        raise hub.error(f"the columns would be {listing(table)}, but it takes {listing(columns)}.")
    # Comparing codes is many times quicker than comparing objects.
    table = table.astype(dict.fromkeys([*columns, "output_type", ID], "category"))
    is_taken = np.zeros(len(table), bool)
    for task in round_.tasks:
        is_own = _belongs(table, task, columns)
        is_taken |= is_own
        _check_required(hub, round_, task, table[is_own])
        for kind, output in task.output_type.items():
            rows = table[is_own & (table["output_type"] == kind)]
            if len(rows) and (fault := _fault(rows, kind, output, columns)):
                raise hub.error(f"{fault} Nothing was written.")
    if not is_taken.all():
        raise hub.error(f"no task takes the row {_shown(table[~is_taken])}.")
    if (twice := table.duplicated([*columns, "output_type", ID])).any():
        raise hub.error(f"the row {_shown(table[twice])} would stand twice.")
    if table.empty:
        raise hub.error(f'this result has nothing that round "{round_.name}" takes.')


def check_csv(hub: Hub, table: pd.DataFrame) -> None:
    """Our CSV files put an apostrophe before a formula, which a hub would not know."""
    for label in (x for name in table if name != "value" for x in table[name].unique()):
        if isinstance(label, str) and text_cell(label).lstrip('"').startswith("'"):
            raise hub.error(
                f'a spreadsheet would take "{label}" for a formula. Use --format parquet.'
            )


def _is_among(cells: pd.Series, allowed: list[Value]) -> np.ndarray:
    return (cells.isin(allowed) if allowed else cells.isna()).to_numpy()


def _belongs(table: pd.DataFrame, task: Task, columns: list[str]) -> np.ndarray:
    has_type = np.zeros(len(table), bool)
    for kind, output in task.output_type.items():
        has_id = table[ID].notna() if output.samples else _is_among(table[ID], output.ids.allowed)
        has_type |= np.asarray((table["output_type"] == kind) & has_id)
    return np.all([has_type, *(_is_among(table[x], task.allowed(x)) for x in columns)], axis=0)


def _check_required(hub: Hub, round_: Round, task: Task, rows: pd.DataFrame) -> None:
    """Whatever optional values are given must come with all the required ones."""
    derived = {*round_.derived, *round_.constants}
    if task.allowed(hub.columns.get("horizon")):
        derived.add(hub.columns.get("target_end_date", ""))
    columns = [x for x in round_.columns if x not in derived and task.allowed(x)]
    kinds: list[Value] = [kind for kind, output in task.output_type.items() if output.required]
    if rows.empty:
        if kinds and all(map(task.required, columns)):
            raise hub.error(
                f"the hub requires {listing(x.name for x in task.targets)}, which the file would "
                "lack. Name our target and its labels with --rename OURS=HUB'S."
            )
        return
    keys = [*columns, "output_type"]
    rows = rows[keys].drop_duplicates()
    ours = {theirs: name for name, theirs in hub.columns.items()}
    for column, required in (
        {x: task.required(x) for x in columns} | {"output_type": kinds}
    ).items():
        if gap := _gap(rows, column, required, [x for x in keys if x != column]):
            mend = _MENDS.get(ours.get(column, ""), "Name ours with --rename OURS=HUB'S.")
            raise hub.error(f"{gap} {mend}")


def _gap(rows: pd.DataFrame, column: str, required: list[Value], others: list[str]) -> str | None:
    """A sentence on the first group of rows that lacks a required value."""
    if not required:
        return None
    groups = _groups(rows, others)
    counts = np.bincount(groups, rows[column].isin(required))
    if counts.min() >= len(required):
        return None
    short = rows[groups == counts.argmin()]
    missing = listing((x for x in required if x not in set(short[column])), 6)
    return f"the hub requires {column} {missing}, which is lacking for {_shown(short[others])}."


def _groups(rows: pd.DataFrame, columns: list[str]) -> np.ndarray:
    if not columns:
        return np.zeros(len(rows), int)
    return rows.groupby(columns, observed=True, sort=False, dropna=False).ngroup().to_numpy()


def _fault(rows: pd.DataFrame, kind: str, output: OutputType, columns: list[str]) -> str | None:
    values, rules = rows["value"].to_numpy(float), output.value
    low = -np.inf if rules.minimum is None else rules.minimum
    high = np.inf if rules.maximum is None else rules.maximum
    if (outside := ~(np.isfinite(values) & (values >= low) & (values <= high))).any():
        return (
            f"values must lie from {low:g} to {high:g}, but there is {_shown(rows[outside])}. "
            "See that the target is the right one, in the hub's unit."
        )
    if rules.type == "integer" and (odd := (values % 1 != 0) | (abs(values) >= 2**31)).any():
        return f"values must be integers below 2³¹, but there is {_shown(rows[odd])}."
    if output.samples:
        return _sample_fault(rows, output.samples, columns)
    if gap := _gap(rows, ID, output.ids.required, columns):
        return gap
    groups = _groups(rows, columns)
    if kind == "pmf" and (off := abs(np.bincount(groups, values) - 1)[groups] > 1e-8).any():
        return f"the probabilities of {_shown(rows.loc[off, columns])} do not add up to 1."
    if kind in ("quantile", "cdf"):
        ids = output.ids.allowed
        ids = ids if any(isinstance(x, str) for x in ids) else sorted(ids)
        order = np.lexsort([pd.Index(ids).get_indexer(rows[ID].astype(object)), groups])
        falls = (np.diff(values[order]) < 0) & (np.diff(groups[order]) == 0)
        if falls.any():
            return f"values must not fall, but do at {_shown(rows.iloc[order[1:][falls]])}."
    return None


def _sample_fault(rows: pd.DataFrame, rules: SampleRules, columns: list[str]) -> str | None:
    counts = np.bincount(_groups(rows, columns))
    least, most = rules.min_samples_per_task, rules.max_samples_per_task or np.inf
    if counts.min() < least or counts.max() > most:
        wrong = counts.min() if counts.min() < least else counts.max()
        return f"it takes from {least} to {most} samples, but a task would have {wrong}."
    if rules.max_length and max(len(str(x)) for x in rows[ID].unique()) > rules.max_length:
        return f"a sample's id may have {rules.max_length} characters. Give fewer --samples."
    if rules.compound_taskid_set is None:
        return None
    within = [x for x in columns if x not in rules.compound_taskid_set]
    sizes = np.bincount(_groups(rows, [ID]))
    if sizes.min() < sizes.max():
        return (
            f"each sample must cover the same {listing(within)}, but some lack values. "
            "Leave out the incomplete ones, or give --omit sample."
        )
    return None


def _shown(rows: pd.DataFrame) -> str:
    return ", ".join(f"{name} {cell}" for name, cell in rows.iloc[0].dropna().items())
