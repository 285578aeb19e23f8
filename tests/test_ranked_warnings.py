"""Warnings keep their severity from where they arise to the stored result and its report."""

import pickle

import pytest
import xarray as xr

from quaranta._errors import Caveat, QuarantaWarning, routine, serious
from quaranta.analysis.assembly import issue_warnings
from quaranta.cli.output import printing_warnings
from quaranta.report.text.appendix import flagged
from quaranta.results.run import RunDescription

NOTES = [routine(f"Note {number}.") for number in range(11)]
GIVEN = [*NOTES, "Plain.", Caveat("A third.", 0.3), serious("Wrong.")]


def stored(description):
    return xr.Dataset(attrs=description.attributes("A title"))


def test_the_most_severe_comes_first_and_stays_first():
    read = RunDescription.of(stored(RunDescription(warnings=pickle.loads(pickle.dumps(GIVEN)))))
    more = RunDescription.extending(read, warnings=[Caveat("A tenth.", 0.1), *read.warnings])
    assert list(more.warnings) == ["Wrong.", "A third.", "A tenth.", "Plain.", *NOTES]
    assert RunDescription.extending(more).severities[:2] == [1, 0.3]


def test_a_report_never_folds_a_serious_warning():
    many = [serious(f"Wrong {number}.") for number in range(8)]
    notice, rest = flagged(stored(RunDescription(warnings=[*GIVEN, *many])))
    assert len(notice.lines) == 9
    assert "2 lesser warnings and 11 routine notes" in rest.text


def test_routine_notes_take_one_line(capsys):
    with printing_warnings():
        issue_warnings(GIVEN)
    assert capsys.readouterr().err.splitlines() == [
        *("Warning: Wrong.", "Warning: A third.", "Warning: Plain."),
        "11 routine notes are listed in the report.",
    ]
    with pytest.warns(QuarantaWarning) as caught:
        issue_warnings(GIVEN)
    assert len(caught) == 4
    assert "Note 10." in str(caught[-1].message)
