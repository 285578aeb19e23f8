"""A key that the schema marks as a length of time reaches all that needs it."""

import pytest

from quaranta.analysis.intervention_text import describe_intervention
from quaranta.engine.kernel import workspace
from quaranta.study.schema.interventions import LENGTH_NAMES, InterventionSpec, given_lengths


def spec_with(**keys):
    return InterventionSpec.model_validate({"scale": {"contacts": 0.5}, **keys})


def test_the_kernel_has_a_field_for_each_length():
    assert workspace.Intervention.__annotations__.keys() >= LENGTH_NAMES


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, []),
        ({"ramp": 3, "min_days": None}, [("ramp_in", ("ramp",), "3")]),
        (
            {"min_days": "2 * d", "ramp": {"out": 4}},
            [("ramp_out", ("ramp", "out"), "4"), ("min_days", ("min_days",), "2 * d")],
        ),
    ],
)
def test_the_lengths_that_are_given_are_found_in_either_form(keys, expected):
    found = [(one.mark.name, one.path, one.text) for one in given_lengths(spec_with(**keys))]
    assert found == expected


def test_lengths_are_described_unless_they_are_the_default():
    spec = spec_with(start=5, ramp={"in": 3}, min_days=14, end={"when": "I < 9"})
    assert describe_intervention(spec) == (
        "contacts × 0.5. Starts on day 5; comes in over 3 days; lasts at least 14 days; "
        "ends when I < 9."
    )
    assert describe_intervention(spec_with(ramp=0)) == "contacts × 0.5. In force throughout."
