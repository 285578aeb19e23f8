"""A report is handed on, and with it the libraries and data that it holds."""

import html

import pytest

import quaranta
from quaranta.report.html.page import report_page
from tests.engine.studies import sir
from tests.report import results

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")


def test_a_report_holds_the_licences_of_its_scripts_and_credits_no_data_that_it_lacks():
    page = html.unescape(report_page(results.make(days=20)))
    for holder in "University of Washington", "Mike Bostock", "Joachim Wester", "Cynthia Brewer":
        assert holder in page
    for terms in "Redistributions in binary form", "with or without fee", "free of charge":
        assert terms in page
    assert "CC BY" not in page


def test_the_built_in_outlines_are_credited_in_the_report_and_on_a_map():
    files = {"regions": "builtin/italy-regions.csv", "outlines": "builtin/italy-regions.geojson"}
    result = quaranta.run(sir(10) | {"population": files}, by="region", reproduction=False)
    assert "ISTAT and Openpolis, CC BY 4.0" in report_page(result)
    assert "CC BY 4.0" in quaranta.chart(result, "map").to_dict()["title"]["subtitle"][0]
