"""The `population.mobility` section, resolved into links between regions."""

import numpy as np

from quaranta._errors import listing
from quaranta.data import Geography, read_travel
from quaranta.study.expressions.expression import ONE, Expr
from quaranta.study.expressions.scope import Scope
from quaranta.study.population.travel_models import modelled_links
from quaranta.study.study import Mobility
from quaranta.study.syntax import schema
from quaranta.study.syntax.source_location import Place

_Links = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # origin, destination, flow, days


def resolve_mobility(population: schema.Population, scope: Scope, place: Place) -> Mobility | None:
    spec, geography = population.mobility, scope.cells.geography
    if spec is None:
        return None
    place = place / "mobility"
    if geography is None or scope.cells.shape[1] < 2:
        raise place.error('travel needs two regions or more. Add them under "regions".')
    if spec.mixing == "activity" and population.contacts is not None:
        raise (place / "mixing").error('activity mixing has no contact matrix. Remove "contacts".')
    if isinstance(spec, schema.TravelModel):
        origin, destination, flow, days = _modelled(spec, geography, place)
    else:
        origin, destination, flow, days = _measured(spec, geography, scope, place)
    links = np.flatnonzero((origin != destination) & flow.any(axis=0))
    links = links[np.lexsort((destination[links], origin[links]))]
    origin, destination, flow = origin[links], destination[links], flow[:, links]
    people = geography.population.sum(axis=1)
    leaving = np.array([np.bincount(origin, row, len(people)) for row in flow])
    if spec.mixing == "activity":
        per = leaving[:, origin]
    else:
        _refuse_overdrawn(leaving.max(axis=0), people, geography, place)
        per = people[None, origin]
        if 0 < leaving.max() <= 1 and people.max() >= 1000:
            scope.warnings.append(
                "At most one person a day leaves any region. If the travel table holds shares, "
                "multiply each by its origin's population."
            )
    return Mobility(
        spec.mixing,
        origin.astype(np.int64),
        destination.astype(np.int64),
        np.divide(flow, per, out=np.zeros(flow.shape), where=per > 0),
        days,
        _activity_number(spec, "activity", scope, place),
        _activity_number(spec, "travelling", scope, place),
        spec.model if isinstance(spec, schema.TravelModel) else None,
    )


def _activity_number(spec: schema.Mixing, key: str, scope: Scope, place: Place) -> Expr:
    text = getattr(spec, key)
    if spec.mixing == "activity" and text is None:
        raise place.error(f'activity mixing needs "{key}", a share from 0 to 1. Add it.')
    if spec.mixing != "activity" and text is not None:
        raise (place / key).error('this is only for "mixing: activity". Remove it.')
    return ONE if text is None else scope.number(text, place / key, "it", 0, 1)


def _modelled(spec: schema.TravelModel, geography: Geography, place: Place) -> _Links:
    if geography.coordinates is None or np.isnan(geography.coordinates).any():
        raise (place / "model").error(
            'a travel model needs "latitude" and "longitude" for every region. '
            "Add those columns to the regions table."
        )
    if spec.model != "gravity" and "decay" in spec.model_fields_set:
        raise (place / "decay").key.error('"decay" is only for the gravity model. Remove it.')
    people = geography.population.sum(axis=1).astype(float)
    origin, destination, shares = modelled_links(
        spec.model, people, geography.coordinates, spec.decay, spec.links
    )
    return origin, destination, (spec.share * people[origin] * shares)[None], np.empty(0)


def _measured(spec: schema.TravelFile, geography: Geography, scope: Scope, place: Place) -> _Links:
    if spec.file in ("gravity", "radiation") and not scope.inputs.has(spec.file):
        raise place.error(f"for a travel model, write {{model: {spec.file}}}.")
    with scope.reading(place):
        travel = read_travel(scope.inputs.source(spec.file, place), spec, geography.regions)
    scope.warnings += travel.notes
    days = []
    if len(travel.dates) > 1:
        if scope.day_zero is None:
            raise place.error(
                'the table has dates. Give the date of day 0 as "start" under "time".'
            )
        days = [(date - scope.day_zero).days for date in travel.dates[1:]]
    return travel.origin, travel.destination, travel.flow, np.array(days, dtype=float)


def _refuse_overdrawn(
    leaving: np.ndarray, people: np.ndarray, geography: Geography, place: Place
) -> None:
    overdrawn = np.flatnonzero(leaving > people * (1 + 1e-9))
    if len(overdrawn):
        first = overdrawn[0]
        raise place.error(
            f"more people leave {listing(geography.regions.names[i] for i in overdrawn)} than live "
            f"there ({leaving[first]:,.0f} of {people[first]:,.0f}). Give flows in people a day."
        )
