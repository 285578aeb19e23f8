import json

import pytest

from quaranta import data
from quaranta._errors import QuarantaError

REGIONS = data.Labels(["East", "West"])
CLOCKWISE = [[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]]


def collection(*shapes):
    features = [
        {
            "type": "Feature",
            "properties": {"n": i, "NAME": name},
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for i, (name, rings) in enumerate(shapes)
    ]
    return {"type": "FeatureCollection", "features": features}


@pytest.fixture
def outlines(saved):
    return lambda document, **keys: data.read_outlines(
        saved(json.dumps(document)), data.OutlineOptions(file="map.json", **keys), REGIONS
    )


def test_features_come_in_region_order_wound_for_d3(outlines):
    hole = [[0.2, 0.2], [0.2, 0.4], [0.4, 0.4], [0.2, 0.2]]
    east, west = outlines(
        collection(("WEST", [CLOCKWISE[::-1], hole]), ("east", [CLOCKWISE]))
    ).features
    assert (east["properties"], west["properties"]) == ({"region": "East"}, {"region": "West"})
    assert west["geometry"]["coordinates"] == [[CLOCKWISE, hole[::-1]]]


def test_topojson_with_shared_quantised_arcs(outlines):
    shapes = [
        {"type": "Polygon", "id": "West", "arcs": [[0, 1]]},
        {"type": "Polygon", "id": "East", "arcs": [[2, -1]]},
    ]
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.5], "translate": [10, 40]},
        "arcs": [[[2, 2], [0, -2]], [[2, 0], [-2, 0], [2, 2]], [[2, 2], [2, 0], [-2, -2]]],
        "objects": {"areas": {"type": "GeometryCollection", "geometries": shapes}},
    }
    east, west = (
        feature["geometry"]["coordinates"][0][0] for feature in outlines(topology).features
    )
    assert east == [[11, 41], [12, 41], [11, 40], [11, 41]]
    assert west == [[11, 41], [11, 40], [10, 40], [11, 41]]


def test_what_does_not_match_is_told(outlines):
    document = collection(("West", [CLOCKWISE]), ("Eats", [CLOCKWISE]))
    assert 'Did you mean "East"' in " ".join(outlines(document).notes)
    assert len(outlines(document, rename={"Eats": "East"}).features) == 2
    with pytest.raises(QuarantaError, match="no polygon's property"):
        outlines(document, property="n")


def test_projected_and_malformed_files_are_refused(outlines):
    with pytest.raises(QuarantaError, match=r"projected.*WGS 84"):
        outlines(collection(("West", [[[5e5, 4e6], [6e5, 4e6], [6e5, 5e6]]])))
    with pytest.raises(QuarantaError, match="not GeoJSON"):
        outlines(collection(("West", [[[1, None]]])))


@pytest.mark.parametrize("level", ["provinces", "regions"])
def test_each_built_in_region_has_an_outline_round_its_people(regions, level):
    geography = regions(data.locate(f"builtin/italy-{level}.csv"))
    name = f"builtin/italy-{level}.geojson"
    found = data.read_outlines(data.locate(name), data.OutlineOptions(file=name), geography.regions)
    assert found.notes == ()
    for feature, (north, east) in zip(found.features, geography.coordinates, strict=True):
        x, y = zip(
            *(point for rings in feature["geometry"]["coordinates"] for point in rings[0]),
            strict=True,
        )
        assert min(x) < east < max(x) and min(y) < north < max(y)
