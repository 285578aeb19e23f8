"""The lowest and the highest of a sweep's outcome."""

import pytest
import xarray as xr

from quaranta.report.kinds import sweep


@pytest.mark.parametrize(("highest", "is_flat"), [(4.2e6 + 5e-6, True), (4.2e6 + 1, False)])
def test_rounding_is_not_a_difference(monkeypatch, highest, is_flat):
    monkeypatch.setattr(sweep.sweeps, "varied", lambda values: ["doses"])
    monkeypatch.setattr(sweep.sweeps, "point_text", lambda result, point: "somewhere")
    values = xr.DataArray([4.2e6, highest], coords={"doses": [0, 5000]})
    cells = sweep._extremes(xr.Dataset(), values, str)
    assert ["throughout" in cell.notes for cell in cells] == [is_flat] * 2
