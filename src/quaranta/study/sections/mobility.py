"""The `population.mobility` section, resolved into links between regions."""

import numpy as np

from quaranta._errors import listing, serious
from quaranta.data import Geography, read_travel
from quaranta.study.expressions.expression import ONE, Expr
from quaranta.study.resolved import Mobility
from quaranta.study.schema.population import Mixing, Population, TravelFile, TravelModel
from quaranta.study.scope import Scope
from quaranta.study.sections.travel_models import modelled_links
from quaranta.study.syntax.source_location import SourceLocation

_Links = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # origin, destination, flow, days


def resolve_mobility(
    population: Population, scope: Scope, location: SourceLocation
) -> Mobility | None:
    spec, geography = population.mobility, scope.cells.geography
    if spec is None:
        return None
    location = location / "mobility"
    if geography is None or scope.cells.shape[1] < 2:
        raise location.error('travel needs two regions or more. Add them under "regions".')
    if spec.mixing == "activity" and population.contacts is not None:
        raise (location / "mixing").error(
            'activity mixing has no contact matrix. Remove "contacts".'
        )
    if isinstance(spec, TravelModel):
        origin, destination, flow, days = _modelled(spec, geography, location)
    else:
        origin, destination, flow, days = _measured(spec, geography, scope, location)
    links = np.flatnonzero((origin != destination) & flow.any(axis=0))
    links = links[np.lexsort((destination[links], origin[links]))]
    origin, destination, flow = origin[links], destination[links], flow[:, links]
    people = geography.population.sum(axis=1)
    leaving = np.array([np.bincount(origin, row, len(people)) for row in flow])
    if spec.mixing == "activity":
        per = leaving[:, origin]
    else:
        _refuse_overdrawn(leaving.max(axis=0), people, geography, location)
        per = people[None, origin]
        is_unsaid = isinstance(spec, TravelFile) and spec.unit is None
        if is_unsaid and 0 < leaving.max() <= 1 and people.max() >= 1000:
            scope.warnings.append(
                serious(
                    "At most one person a day leaves any region. If the travel table holds shares "
                    "of each origin's people, say `unit: share`."
                )
            )
    return Mobility(
        spec.mixing,
        origin.astype(np.int64),
        destination.astype(np.int64),
        np.divide(flow, per, out=np.zeros(flow.shape), where=per > 0),
        days,
        _activity_number(spec, "activity", scope, location),
        _activity_number(spec, "travelling", scope, location),
        spec.model if isinstance(spec, TravelModel) else None,
    )


def _activity_number(spec: Mixing, key: str, scope: Scope, location: SourceLocation) -> Expr:
    text = getattr(spec, key)
    if spec.mixing == "activity" and text is None:
        raise location.error(f'activity mixing needs "{key}", a share from 0 to 1. Add it.')
    if spec.mixing != "activity" and text is not None:
        raise (location / key).error('this is only for "mixing: activity". Remove it.')
    return ONE if text is None else scope.number(text, location / key, "it", 0, 1)


def _modelled(spec: TravelModel, geography: Geography, location: SourceLocation) -> _Links:
    if geography.coordinates is None or np.isnan(geography.coordinates).any():
        raise (location / "model").error(
            'a travel model needs "latitude" and "longitude" for every region. '
            "Add those columns to the regions table."
        )
    if spec.model != "gravity" and "decay" in spec.model_fields_set:
        raise (location / "decay").key.error('"decay" is only for the gravity model. Remove it.')
    people = geography.population.sum(axis=1).astype(float)
    origin, destination, shares = modelled_links(
        spec.model, people, geography.coordinates, spec.decay, spec.links
    )
    return origin, destination, (spec.share * people[origin] * shares)[None], np.empty(0)


def _measured(
    spec: TravelFile, geography: Geography, scope: Scope, location: SourceLocation
) -> _Links:
    if spec.file in ("gravity", "radiation") and not scope.inputs.has(spec.file):
        raise location.error(f"for a travel model, write {{model: {spec.file}}}.")
    with scope.reading(location):
        source, people = scope.inputs.source(spec.file, location), geography.population.sum(axis=1)
        # Activity mixing uses only where each region's travellers go, whatever their unit.
        keys = (
            spec.model_copy(update={"unit": spec.unit or "people"})
            if spec.mixing == "activity"
            else spec
        )
        travel = read_travel(source, keys, geography.regions, people)
    scope.warnings += travel.notes
    days = []
    if len(travel.dates) > 1:
        if scope.day_zero is None:
            raise location.error(
                'the table has dates. Give the date of day 0 as "start" under "time".'
            )
        days = [(date - scope.day_zero).days for date in travel.dates[1:]]
    return travel.origin, travel.destination, travel.flow, np.array(days, dtype=float)


def _refuse_overdrawn(
    leaving: np.ndarray, people: np.ndarray, geography: Geography, location: SourceLocation
) -> None:
    overdrawn = np.flatnonzero(leaving > people * (1 + 1e-9))
    if len(overdrawn):
        first = overdrawn[0]
        raise location.error(
            f"more people leave {listing(geography.regions.names[i] for i in overdrawn)} than live "
            f"there ({leaving[first]:,.0f} of {people[first]:,.0f}). Give flows in people a day."
        )
