"""Outlines laid flat and rounded to what a page can show."""

import json
from typing import Any

import numpy as np

from quaranta._errors import QuarantaError

MOST_POINTS = 120_000
_FINEST_GRID = 1200

Polygons = list[list[np.ndarray]]


def flat_features(geojson: str) -> tuple[list[dict[str, Any]], float]:
    """Features on a grid of whole numbers, with `region` at the top; and height over width.

    On a flat grid the direction of a ring does not matter. On Vega's sphere, the direction that
    the GeoJSON standard asks for would paint the rest of the world.
    """
    shapes = [
        (str(feature["properties"]["region"]), polygons)
        for feature in json.loads(geojson)["features"]
        if (polygons := _polygons(feature.get("geometry") or {}))
    ]
    if not shapes:
        raise QuarantaError("The outlines have no polygons. Give `population.outlines` some areas.")
    rings = [ring for _, polygons in shapes for polygon in polygons for ring in polygon]
    points = _projected(np.concatenate(rings))
    points -= points.min(axis=0)
    width, height = np.maximum(points.max(axis=0), 1e-9)
    ends = np.cumsum([len(ring) for ring in rings])
    on_grid = iter(_on_grid(points / max(width, height), ends))
    features = []
    for region, polygons in shapes:
        rounded = [[next(on_grid) for _ in polygon] for polygon in polygons]
        visible = [[r for r in polygon if len(r) > 3] for polygon in rounded if len(polygon[0]) > 3]
        geometry = {"type": "MultiPolygon", "coordinates": visible or [rounded[0][:1]]}
        features.append({"type": "Feature", "region": region, "geometry": geometry})
    return features, float(height / width)


def _polygons(geometry: dict[str, Any]) -> Polygons:
    if geometry.get("type") == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in _polygons(part)]
    if geometry.get("type") not in ("Polygon", "MultiPolygon"):
        return []
    parts = geometry["coordinates"]
    parts = [parts] if geometry["type"] == "Polygon" else parts
    return [[np.array(r, float)[:, :2] for r in part if r] for part in parts if part and part[0]]


def _projected(points: np.ndarray) -> np.ndarray:
    """Degrees scaled to be true at the middle latitude. Other units are flat already."""
    x, y = points.T
    if np.abs(x).max() > 360 or np.abs(y).max() > 90:
        return points
    if np.ptp(x % 360) < np.ptp(x) - 90:  # The country lies across the 180th meridian.
        x = x % 360
    return np.column_stack([x * np.cos(np.radians((y.min() + y.max()) / 2)), y])


def _on_grid(points: np.ndarray, ends: np.ndarray) -> list[list[list[int]]]:
    """The rings on the finest grid that leaves few enough points. Shared borders stay shared."""
    grid = _FINEST_GRID
    while True:
        rounded = np.round(points * grid).astype(int)
        kept = np.append(True, np.diff(rounded, axis=0).any(axis=1))
        kept[ends[:-1]] = True
        if kept.sum() <= MOST_POINTS or grid < 200:
            break
        grid = grid * 2 // 3
    return [ring.tolist() for ring in np.split(rounded[kept], np.cumsum(kept)[ends[:-1] - 1])]
