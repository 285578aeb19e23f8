import json
import struct
from itertools import combinations, pairwise

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import quaranta
from quaranta._errors import QuarantaError
from quaranta.report import chart_spec, series
from quaranta.report.charts import curves, theme
from quaranta.report.charts.graph_layout import lay_out
from quaranta.report.charts.outlines import flat_features
from tests.report import results


@pytest.fixture(scope="module")
def rich():
    return results.make(regions=["A", "B", "C"], groups=["young", "old"], replicates=5, days=60)


def rows(spec, field):
    return [row for data in spec["datasets"].values() for row in data if field in row]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (None, "Capacity: 300"),
        ("observed", "logarithmic"),
        ("map", "Apr 2020"),
        ("regions", ">C<"),
        ("groups", "young"),
        ("reproduction", "R = 1"),
        ("flows", "recoveries"),
    ],
)
def test_every_chart_is_valid_and_draws(rich, tmp_path, name, text):
    quaranta.chart(rich, name).save(tmp_path / "chart.svg")
    assert text in (tmp_path / "chart.svg").read_text(encoding="utf-8")


def test_png_pdf_and_notebook_beyond_5000_rows(tmp_path):
    chart = quaranta.chart(results.make(days=2000), variables="I", log=True)
    assert sum(len(row["day"]) for row in rows(chart.to_dict(), "day")) > 5000
    for suffix in ("png", "pdf"):
        chart.save(tmp_path / f"chart.{suffix}")
    assert struct.unpack(">I", (tmp_path / "chart.png").read_bytes()[16:20])[0] > 700
    assert (tmp_path / "chart.pdf").read_bytes().startswith(b"%PDF")
    assert "no lockdown" in chart._repr_mimebundle_()["text/html"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pie", {}, 'This result has "curves", "observed", "map"'),
        ("curves", {"variable": "I"}, 'Did you mean "variables"'),
        ("curves", {"variables": ["infection"]}, 'Did you mean "infections"'),
        ("regions", {"regions": ["a"]}, 'Did you mean "A"'),
        ("regions", {"level": "x"}, "Unknown level"),
        ("map", {"day": 61}, "from 0 to 60"),
        ("observed", {"by": "region"}, "Leave `by` out"),
    ],
)
def test_a_wrong_name_or_option_has_a_mend(rich, name, options, message):
    with pytest.raises(QuarantaError, match=message):
        quaranta.chart(rich, name, **options)


def test_a_name_cannot_end_a_notebooks_script():
    chart = quaranta.chart(results.make(scenarios=["</script><b>", "b"], days=20))
    assert "</script><b>" not in chart._repr_mimebundle_()["text/html"]


def test_a_national_run_has_no_map():
    with pytest.raises(QuarantaError, match="no regions"):
        quaranta.chart(results.make(days=20), "map")


def test_a_scenario_keeps_its_colour(rich):
    colour = theme.scenario_colours(rich)["long"]
    assert theme.scenario_colours(rich.sel(scenario=["long"])) == {"long": colour}
    assert len(set(theme.scenario_colours(rich).values())) == 3


def test_curves_add_people_and_average_memories():
    result = results.make(regions=["A", "B"], groups=["y", "o"], days=40)
    ill = result["I"].sum(["region", "group"]).sel(scenario="long").values
    for name, expected in (("I", ill), ("M", ill / 9e5)):
        drawn = rows(chart_spec(result, variables=name), "day")[-1]
        assert drawn["value"] == pytest.approx(expected, rel=1e-4)


def test_days_over_capacity_are_counted():
    result = results.make(days=20)
    result["capacity.0"][:] = 300
    assert curves.days_over(result, "capacity.0") == "Demand never exceeds capacity."
    result["capacity.0"].loc["short", 3:5] = 301
    assert curves.days_over(result, "capacity.0").endswith("for 3 days under “short”.")


def test_a_coarser_level_takes_quantiles_of_sums():
    result = results.make(regions=["A", "B", "C"], replicates=5, days=20)
    result.coords["level.half"] = "region", ["south", "south", "north"]
    result["I"].loc[{"region": "A"}] = xr.DataArray([0, 1, 2, 3, 4], dims="replicate")
    result["I"].loc[{"region": "B"}] = xr.DataArray([6, 5, 4, 3, 2], dims="replicate")
    south = rows(chart_spec(result, "regions", variable="I", level="half"), "day")[0]
    assert set(south["low"]) == set(south["high"]) == {6 / 3e5 * series.PER}


def test_data_and_model_are_totals_over_the_same_places():
    result = results.make(scenarios=["a"], days=9).drop_vars(["observed.cases", "modelled.cases"])
    data = np.full((10, 3), np.nan)
    data[2:5, 0], data[3:5, 1] = 1, 10
    result.coords["beds.region"] = ["A", "B", "silent"]
    result["observed.beds"] = ("day", "beds.region"), data, {"kind": "state"}
    model = np.broadcast_to([2.0, 20, 200], (1, 10, 3))
    result["modelled.beds"] = ("scenario", "day", "beds.region"), model
    line, dots = rows(chart_spec(result, "observed"), "day")
    assert dots == {"day": [3, 4], "value": [11, 11]}
    assert (line["day"], set(line["value"])) == (list(range(7)), {22})
    assert len(chart_spec(result, "observed", by="region")["concat"]) == 3


@given(st.floats(-1e3, 1e12), st.floats(1e-9, 1e12), st.booleans())
def test_a_scale_covers_its_values(low, span, log):
    scale, _ = theme.value_scale(low, low + span, log=log)
    assert scale["domain"][0] <= low <= low + span <= scale["domain"][1]


def test_outlines_across_the_180th_meridian_stay_together():
    def square(west):
        ring = [[west, -0.5], [west + 1, -0.5], [west + 1, 0.5], [west, 0.5], [west, -0.5]]
        geometry = {"type": "MultiPolygon", "coordinates": [[ring]]}
        return {"properties": {"region": west}, "geometry": geometry}

    assert flat_features(json.dumps({"features": [square(179), square(-180)]}))[1] == 0.5


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), max_size=12))
def test_nothing_overlaps_in_a_flow_diagram(edges):
    layout = lay_out(range(6), edges)
    for one, other in combinations(layout.column, 2):
        if layout.column[one] == layout.column[other]:
            assert abs(layout.height[one] - layout.height[other]) > 0.999
    for edge, path in zip(edges, layout.paths, strict=True):
        assert (path[0], path[-1]) == edge
        assert all(abs(layout.column[a] - layout.column[b]) == 1 for a, b in pairwise(path))
