# ruff: noqa: F401, F811 (fixtures are imported)
import numpy as np
import pytest

from quaranta import report
from quaranta.report.charts.maps import choropleth
from quaranta.report.html.blocks import Chart, Section
from quaranta.report.html.page import render_page, report_page
from tests.browser import browser, chromium
from tests.report import results

HOSTILE = [
    "</script><img src=x onerror=alert(1)><!--",
    "'+alert(1)+\"\\ {{7*7}} ${1}",
    "constructor",
    "__proto__",
    "=1+1 a.b[0]",
]


def drawn(browser, html, folder, **options):
    (folder / "page.html").write_text(html, encoding="utf-8")
    page = browser.open(folder / "page.html", **options)
    page.wait_for_selector("body[data-drawn]")
    return page


@pytest.fixture(scope="module")
def html():
    return report_page(results.make(regions=["A", "B", "C"], groups=["y", "o"], replicates=3))


def test_the_answer_comes_first_and_every_chart_draws(browser, html, tmp_path):
    page = drawn(browser, html, tmp_path, timezone_id="Pacific/Honolulu")
    assert page.locator("h2").all_inner_texts() == [
        *("The answer", "Curves", "Model and data", "Map", "Regions", "Groups"),
        *("Reproduction number", "The model", "Provenance"),
    ]
    for figure in page.locator("figure").all():
        assert figure.locator(".role-mark path").count() >= 2
    curve = page.locator("figure", has_text="New infections (people a day)")
    lines = curve.locator(".mark-line path").evaluate_all(
        "e => e.map(p => p.getAttribute('stroke'))"
    )
    marks = page.locator("thead circle").evaluate_all("e => e.map(c => c.getAttribute('fill'))")
    assert lines == marks
    assert "1 Apr" in curve.text_content()
    assert page.locator("#model-and-data .role-mark path[fill='#1c2430']").count() == 60

    curve.get_by_label("Logarithmic").check()
    curve.get_by_text("1,000", exact=True).wait_for()

    first = page.locator("#map .mark-shape path").first
    before = first.get_attribute("fill")
    page.locator("#map input[type=range]").fill("5")
    page.locator("#map").get_by_text("29 Feb 2020").first.wait_for()
    assert first.get_attribute("fill") != before
    assert page.pdf().startswith(b"%PDF")


def test_a_narrow_window_needs_no_scrolling_sideways(browser, html, tmp_path):
    page = drawn(browser, html, tmp_path, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    widths = page.locator(".drawing:not(.fixed) svg").evaluate_all(
        "e => e.map(svg => +svg.getAttribute('width'))"
    )
    assert 200 < min(widths) <= max(widths) <= 360


def test_hostile_names_stay_text(browser, tmp_path):
    label = " ".join(HOSTILE)
    result = results.make(scenarios=HOSTILE, regions=HOSTILE, groups=HOSTILE, label=label, days=60)
    page = browser.open(report.save(result, tmp_path) / "report.html")
    page.wait_for_selector("body[data-drawn]")
    assert browser.errors == []
    assert page.title() == page.inner_text("h1") == page.inner_text(".notice li") == label
    for name in HOSTILE:
        assert name in page.inner_text("thead")
        assert name[:15] in page.text_content("#regions .role-legend")
    assert page.locator("#regions .mark-line path").count() == len(HOSTILE) ** 2
    assert page.locator("#map .mark-shape path").count() == len(HOSTILE) ** 2
    for target in ("#map .mark-shape path", "#reproduction-number .role-mark.mark-symbol path"):
        page.locator(target).first.dispatch_event("pointermove")
        assert HOSTILE[0] in page.inner_text("#vg-tooltip-element")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    "odd",
    [
        lambda: results.make(scenarios=["alone"], days=1, dated=False),
        lambda: results.make(scenarios=list("abcdefghijkl"), days=20),
        lambda: results.make(days=20).drop_dims(["outcome", "event.row", "intervention.name"]),
        lambda: results.make(days=20).isel(
            {"outcome": [], "event.row": [], "intervention.name": []}
        ),
        lambda: results.make(regions=["A", "B"], days=20).map(
            lambda v: v.copy(data=v.values * 0) if v.dtype == float else v, keep_attrs=True
        ),
    ],
    ids=["one day", "twelve scenarios", "no outcomes", "empty dimensions", "all zero"],
)
def test_an_odd_result_still_draws(browser, tmp_path, odd):
    page = drawn(browser, report_page(odd()), tmp_path)
    assert page.locator("#curves .mark-line path").count() >= 2
    assert "NaN" not in page.inner_html("main")


def test_a_page_of_blocks_with_a_map_of_categories(browser, tmp_path):
    maps = {"clusters": np.array([1, 0])}
    spec = choropleth(results.squares("ABC"), ["A", "B"], maps, categories=HOSTILE[:2])
    blocks = [Section("Empty", []), Section("Clusters", [Chart(spec)])]
    page = drawn(browser, render_page("Alone", blocks), tmp_path)
    assert page.locator("h2").all_inner_texts() == ["Clusters"]
    assert HOSTILE[1] in page.text_content(".role-legend")
    fills = page.locator(".mark-shape path").evaluate_all("e => e.map(p => p.getAttribute('fill'))")
    assert fills == ["#d55e00", "#0072b2", "#d9dee5"]


@pytest.mark.parametrize(("regions", "days"), [(107, 365), (7900, 60)])
def test_the_page_stays_small(regions, days):
    result = results.make(regions=[f"Place {i}" for i in range(regions)], days=days)
    assert len(report_page(result).encode()) < 10_000_000
