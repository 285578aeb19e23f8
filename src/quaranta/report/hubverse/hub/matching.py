"""Our targets, places, scenarios and groups, paired with the hub's."""

import re
from collections.abc import Callable, Mapping, Sequence

from quaranta._errors import Caveat, listing, routine, suggestion
from quaranta.report.hubverse.hub.config import Hub, Round
from quaranta.report.hubverse.hub.predictions import Predictor
from quaranta.report.hubverse.hub.schema import Target, Value
from quaranta.report.hubverse.hub.units import is_of_people
from quaranta.report.hubverse.request import TOTAL

_EVENTS = ("hosp|admi[st]", "death|dead|fatal|mortal", "case")
_NOT_INCIDENCE = re.compile(r"\bcum|prevalen|occupan|census", re.IGNORECASE)
_ALL_AGES = re.compile(r"all([ _]ages)?|overall|0+\+|0+-(99|1\d\d)", re.IGNORECASE)
_NOUNS = {"location": "location", "scenario_id": "scenario", "age_group": "age group"}


def targets(
    hub: Hub, round_: Round, predictor: Predictor, rename: Mapping[str, str], notes: list[str]
) -> dict[str, str]:
    """Our name for each of the hub's targets that we can give."""
    theirs = {x.name: x for task in round_.tasks for x in task.targets}
    names = {x.target_id: name for name, x in theirs.items()} | {name: name for name in theirs}
    renamed = {key.removeprefix("target:"): name for key, name in rename.items()}
    renamed = {key: name for key, name in renamed.items() if predictor.offers(key)}
    asked = predictor.request.targets
    found: dict[str, str] = {}
    for ours in asked or dict.fromkeys([*renamed, *predictor.names]):
        name = renamed.get(ours, ours)
        if name in names and found.setdefault(names[name], ours) != ours:
            raise hub.error(f'--rename gives two targets the name "{name}". Keep one.')
        if name not in names and ours in renamed:
            raise hub.error(f'the hub has no target "{name}". {suggestion(name, theirs)}')
    usual = asked or predictor.usual
    for name, ours in _plain_pairs(round_, [x for x in usual if predictor.is_flow(x)]).items():
        # Once the user has named a target, a pair that only elimination suggests is not plain.
        is_free = name not in found and ours not in found.values()
        if is_free and (asked or not found or _event(ours)):
            found[name] = ours
            notes.append(routine(f'"{ours}" is written as the hub\'s target "{name}".'))
    left = [x for x in usual if x not in found.values()]
    mend = f"Name it with --rename OURS=HUB'S. The hub's targets are {listing(theirs)}."
    if not found or (asked and left):
        raise hub.error(f"the hub has no target {listing(left or predictor.names)}. {mend}")
    if left and predictor.is_forecast:
        notes.append(routine(f"{listing(left)} is left out: the hub has no such target. {mend}"))
    return found


def _event(text: str) -> str | None:
    found = [words for words in _EVENTS if re.search(words, text, re.IGNORECASE)]
    return found[0] if found else None


def _is_weekly_incidence(target: Target) -> bool:
    is_other = _NOT_INCIDENCE.search(f"{target.name} {target.target_name}")
    return target.step == 7 and is_of_people(target.target_units) and not is_other


def _plain_pairs(round_: Round, flows: Sequence[str]) -> dict[str, str]:
    """Pairs that alone name the same event, or that are the only ones on each side."""
    theirs = {
        target.name: _event(f"{target.name} {target.target_name}")
        for task in round_.tasks
        for target in task.targets
        if _is_weekly_incidence(target) and task.output_type.keys() - {"pmf"}
    }
    if len(flows) == len(theirs) == 1 and _event(flows[0]) in (None, "case"):
        return dict.fromkeys(theirs, flows[0])
    pairs = {}
    for event in _EVENTS:
        ours = [name for name in flows if _event(name) == event]
        names = [name for name, own in theirs.items() if own == event]
        if len(ours) == len(names) == 1:
            pairs[names[0]] = ours[0]
    return pairs


def labels(
    hub: Hub,
    column: str,
    ours: Sequence[str],
    known: Sequence[Value],
    rename: Mapping[str, str],
    predictor: Predictor,
    notes: list[str],
) -> dict[str, Value]:
    """The hub's value for each of our labels in a column. Those that it lacks are left out."""
    noun, find = _NOUNS[column], _finder(known)
    aliases = predictor.place_names if column == "location" else []
    # Of the columns that name our regions, the one that the hub knows best.
    best = max([{}, *aliases], key=lambda x: sum(find(x.get(y, y)) is not None for y in ours))
    found: dict[str, Value] = {}
    for label in ours:
        name = rename.get(f"{column}:{label}", rename.get(label))
        if name is not None and (value := find(name)) is not None:
            found[label] = value
        elif name is not None and not _is_for_another_column(hub, column, label, name, rename):
            mend = suggestion(name, map(str, known))
            raise hub.error(
                f'the hub has no {noun} "{name}", which --rename gives "{label}". {mend}'
            )
        elif (value := find(best.get(label, label))) is not None:
            found[label] = value
    everyone = [x for x in known if _ALL_AGES.fullmatch(str(x))]
    if column == "age_group" and TOTAL not in found and len(everyone) == 1:
        found[TOTAL] = everyone[0]
    values = list(found.values())
    if twin := next((x for x in values if values.count(x) > 1), None):
        raise hub.error(f'two of our labels would be the {noun} "{twin}". Mend --rename.')
    left = [label for label in ours if label not in found]
    free = listing((x for x in known if x not in values), 6) or "no other"
    mend = f"Give the hub's name with --rename OURS=HUB'S. It has {free}."
    if not found:
        raise hub.error(f"the hub knows no {noun} {listing(left, 6)}. {mend}")
    if TOTAL in left and column == "location":
        notes.append(
            routine(
                f'"{TOTAL}" is left out. If it is the whole of one of the hub\'s locations, '
                f"give --rename {TOTAL}=CODE."
            )
        )
    left = [label for label in left if label != TOTAL]
    if left and (column != "age_group" or predictor.request.groups):
        said = f"{len(left)} of {len(ours) - (TOTAL in ours)} {noun}s are left out"
        text = f"{said}, which the hub does not know: {listing(left, 6)}. {mend}"
        notes.append(Caveat(text, len(left) / len(ours)))
    return found


def _is_for_another_column(
    hub: Hub, column: str, label: str, name: str, rename: Mapping[str, str]
) -> bool:
    """As `total=US` is meant for the total of regions, and not for that of age groups."""
    others = [hub.columns.get(x) for x in _NOUNS if x != column]
    tasks = {id(task): task for one in hub.rounds for task in one.tasks}.values()
    is_known = any(name in task.allowed(other) for task in tasks for other in others)
    return f"{column}:{label}" not in rename and is_known


def _finder(known: Sequence[Value]) -> Callable[[str], Value | None]:
    """Finds a label as it is, or else a code of digits whatever zeros lead it."""
    exact = {str(value): value for value in known}
    numbers = {int(text): value for text, value in exact.items() if text.isdecimal()}
    return lambda text: exact.get(text, numbers.get(int(text)) if text.isdecimal() else None)
