"""Travel tables made from populations and coordinates, where none was measured."""

import numpy as np

_EARTH_RADIUS_KM = 6371.0


def distances_km(origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    """Great-circle distances between points given as (…, latitude and longitude) in degrees."""
    a, b = np.radians(origins), np.radians(destinations)
    half = np.sin((b - a) / 2) ** 2
    chord = half[..., 0] + np.cos(a[..., 0]) * np.cos(b[..., 0]) * half[..., 1]
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1)))


def modelled_links(
    model: str, people: np.ndarray, coordinates: np.ndarray, decay: float, links: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Origins, destinations, and each link's share of its origin's travellers."""
    kept = min(links, len(people) - 1)
    destinations = np.empty((len(people), kept), dtype=np.int64)
    shares = np.empty((len(people), kept))
    for origin, point in enumerate(coordinates):
        distance = distances_km(point, coordinates)
        if model == "gravity":
            # Within a kilometre, regions count as that far apart, so that none draws everyone.
            pull = people / np.maximum(distance, 1.0) ** decay
        else:
            pull = _radiation(people, origin, distance)
        pull[origin] = -1
        strongest = np.sort(np.argpartition(-pull, kept)[:kept])
        destinations[origin] = strongest
        shares[origin] = pull[strongest] / (pull[strongest].sum() or 1)
    return np.repeat(np.arange(len(people)), kept), destinations.ravel(), shares.ravel()


def _radiation(people: np.ndarray, origin: int, distance: np.ndarray) -> np.ndarray:
    """Simini et al. 2012: a destination competes with everyone who lives nearer."""
    distance[origin] = -1
    order = np.argsort(distance)
    within = np.concatenate([[0], np.cumsum(people[order])])
    nearer = within[np.searchsorted(distance[order], distance)]  # the origin's own people included
    return people / np.maximum(nearer * (nearer + people), 1.0)
