"""An outcome that is the same in every run, but for rounding."""

import pytest

from quaranta.report.text.answer import _spans


@pytest.mark.parametrize(
    ("low", "high", "shown"),
    [(4.2e6, 4.2e6 + 5e-6, False), (4.2e6, 4.2e6 + 1, True), (0, 1e-12, True), (0, 0, False)],
)
def test_rounding_is_not_an_interval(low, high, shown):
    assert _spans(low, high) == shown
