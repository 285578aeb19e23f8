"""Outlines of the regions, from GeoJSON or TopoJSON, ready to draw."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quaranta._errors import Caveat, QuarantaError, listing, suggestion
from quaranta.data.io.decoding import decode, read_bytes
from quaranta.data.io.options import OutlineOptions
from quaranta.data.parsing.labels import Labels, Relabelling, as_text

_DECIMALS = 4  # of a degree: about ten metres

Polygons = list[list[np.ndarray]]


@dataclass(frozen=True, eq=False)
class Outlines:
    """GeoJSON features in the regions' order. A region without an outline has none."""

    features: list[dict[str, Any]]
    notes: tuple[str, ...]


def read_outlines(path: Path, options: OutlineOptions, regions: Labels) -> Outlines:
    file = options.file
    relabel = Relabelling(options.ignore, options.rename)
    layers = read_layers(path, options)
    shapes, key = _naming(layers, options, regions, relabel)
    polygons: dict[int, Polygons] = {}
    strays = []
    for properties, parts in shapes:
        label = as_text(properties.get(key))
        if relabel.ignores(label):
            continue
        if (region := regions.find(relabel.name(label))) is None:
            strays.append(label)
        elif drawn := drawable(parts, file):
            polygons.setdefault(region, []).extend(drawn)
    notes = []
    if absent := [name for i, name in enumerate(regions.names) if i not in polygons]:
        notes.append(Caveat(f"{file}: has no outline for {listing(absent, 8)}.", 0.01))
    if strays:
        hint = f' For "{strays[0]}": {regions.suggest(strays[0])} Use `rename:`.' if absent else ""
        text = f"{file}: {listing(strays, 8)} match no region, and are not drawn.{hint}"
        notes.append(Caveat(text, 0.01 if absent else 0))
    features = [
        {
            "type": "Feature",
            "properties": {"region": regions.names[region]},
            "geometry": {
                "type": "MultiPolygon",
                "coordinates": [[ring.tolist() for ring in rings] for rings in polygons[region]],
            },
        }
        for region in sorted(polygons)
    ]
    return Outlines(features, tuple(notes))


Layer = list[tuple[dict[str, Any], Polygons]]


def read_layers(path: Path, options: OutlineOptions) -> list[Layer]:
    """Each shape's properties and polygons. TopoJSON may hold several layers of them."""
    file = options.file
    text, _ = decode(read_bytes(Path(path), file), file, options.encoding)
    try:
        document = json.loads(text)
        if document["type"] == "Topology":
            arcs = _arcs(document)
            layers = [layer.get("geometries", [layer]) for layer in document["objects"].values()]
            return [[(_properties(s), _polygons(s, arcs)) for s in layer] for layer in layers]
        features = [document] if document["type"] == "Feature" else document["features"]
        return [[(_properties(f), _polygons(f["geometry"], None)) for f in features]]
    except json.JSONDecodeError as error:
        fault = f"line {error.lineno}: {error.msg}"
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError, OverflowError):
        fault = "its features or their coordinates are missing or malformed"
    raise QuarantaError(
        f"{file}: is not GeoJSON or TopoJSON ({fault}). Export it again as GeoJSON."
    )


def _properties(shape: dict[str, Any]) -> dict[str, Any]:
    return ({"id": shape["id"]} if "id" in shape else {}) | (shape.get("properties") or {})


def _points(positions: list[list[float]]) -> np.ndarray:
    points = np.array([(x, y) for x, y, *_ in positions], dtype=float).reshape(-1, 2)
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a number")
    return points


def _arcs(topology: dict[str, Any]) -> list[np.ndarray]:
    arcs = [_points(arc) for arc in topology["arcs"]]
    if transform := topology.get("transform"):
        return [arc.cumsum(axis=0) * transform["scale"] + transform["translate"] for arc in arcs]
    return arcs


def _polygons(geometry: dict[str, Any] | None, arcs: list[np.ndarray] | None) -> Polygons:
    if geometry and geometry["type"] == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in _polygons(part, arcs)]
    if not geometry or geometry["type"] not in ("Polygon", "MultiPolygon"):
        return []

    def ring(items: list[Any]) -> np.ndarray:
        if arcs is None:
            return _points(items)
        return np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in items])

    stored = geometry["coordinates" if arcs is None else "arcs"]
    polygons = [stored] if geometry["type"] == "Polygon" else stored
    return [[ring(items) for items in polygon] for polygon in polygons]


def _naming(
    layers: list[Layer], options: OutlineOptions, regions: Labels, relabel: Relabelling
) -> tuple[Layer, str]:
    """The layer and property that name most regions. Of equals, names come before codes."""
    candidates = [
        (layer, key)
        for layer in layers
        for key in dict.fromkeys(key for properties, _ in layer for key in properties)
    ]
    keys = list(dict.fromkeys(key for _, key in candidates))
    if options.property is not None:
        if (at := Labels(keys).find(options.property)) is None:
            raise QuarantaError(
                f'{options.file}: has no property "{options.property}". '
                + suggestion(options.property, keys)
            )
        candidates = [candidate for candidate in candidates if candidate[1] == keys[at]]
    names = Labels(regions.names)

    def merit(candidate: tuple[Layer, str]) -> tuple[bool, int, int]:
        layer, key = candidate
        labels = {relabel.name(as_text(shape.get(key))) for shape, parts in layer if parts}
        found = len({regions.find(label) for label in labels} - {None})
        named = len({names.find(label) for label in labels} - {None})
        # A running number can match codes by chance, so names that mostly match outrank it.
        return 2 * named > len(regions), found, named

    best = max(candidates, key=merit, default=None)
    if best is None or not merit(best)[1]:
        raise QuarantaError(
            f"{options.file}: no polygon's property ({listing(keys) or 'there are none'}) holds "
            f"the regions' labels, such as {listing(regions.names[:3])}. Name it with `property:`, "
            "and map its labels with `rename:`."
        )
    return best


def drawable(polygons: Polygons, file: str) -> Polygons:
    """Rounded and closed, with outer rings clockwise and holes anticlockwise, as d3 wants."""
    drawn = []
    for polygon in polygons:
        rings = []
        for position, points in enumerate(polygon):
            if not (np.abs(points) <= (360, 90.001)).all():
                raise QuarantaError(
                    f"{file}: its coordinates are projected, not longitude and latitude. Convert "
                    "it to WGS 84, as with `ogr2ogr -t_srs EPSG:4326 new.geojson old.geojson`."
                )
            ring = np.concatenate([points, points[:1]]).round(_DECIMALS)
            ring = np.concatenate([ring[:1], ring[1:][np.diff(ring, axis=0).any(axis=1)]])
            x, y = (ring - ring[:1]).T
            area = float(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]))
            if abs(area) > 1e-12:
                rings.append(ring if (area < 0) == (position == 0) else ring[::-1])
            elif position == 0:
                break
        if rings:
            drawn.append(rings)
    return drawn
