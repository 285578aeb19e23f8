import pytest
from hypothesis import given
from hypothesis import strategies as st

from quaranta.explorer.sliders import ranges
from quaranta.explorer.workbench import Workbench
from quaranta.study.load import load_resolved
from tests.explorer.studies import ISLANDS, TOWN, islands, town


def controls_of(path):
    return Workbench(load_resolved(path)).controls


def test_plain_numbers_and_dates_in_interventions_get_sliders(tmp_path):
    found = controls_of(town(tmp_path)).by_key
    expected = {
        "R0": 2.5,
        "lockdown_contacts": 0.5,
        "lockdown_start": 15,
        "lockdown_end": 60,
        "masks_beta": 0.9,
        "on_and_off_start_threshold": 0.02,
        "on_and_off_start_delay": 2,
        "on_and_off_end_threshold": 500,
    }
    assert {key: found[key].value for key in expected} == expected
    assert found["lockdown_start"].is_day and found["t0"].is_day
    assert found["lockdown_contacts"].range[:2] == (0, 1)
    assert (found["masks_start"].open, found["masks_end"].open) == ("start", "end")
    assert "beta" not in found


def test_every_slider_has_room_on_both_sides_of_its_value(tmp_path):
    text = TOWN.replace("t0: -10", "t0: -10\n  tiny: 6e-7\n  none: 0\n  minus: -0.4")
    found = controls_of(town(tmp_path, text)).by_key
    for key in ("tiny", "minus", "t0", "days_ill", "gamma", "R0"):
        low, high, step = found[key].range
        assert low + step < found[key].value < high - step
    assert found["none"].range[:2] == (0, 1)
    assert found["days_ill"].range.low > 0  # it divides


@given(st.floats(1e-200, 1e200), st.sampled_from([-1, 1]))
def test_a_range_holds_any_value_in_100_to_1000_steps(size, sign):
    low, high, step = ranges.for_number([sign * size], is_share=False, is_divisor=False)
    assert low < sign * size < high
    assert 99 < (high - low) / step < 1001


def test_a_derived_parameter_follows_until_it_is_moved(tmp_path):
    controls = controls_of(town(tmp_path))
    assert controls.readings({"days_ill": 10})["gamma"] == 0.1
    assert controls.readings({"days_ill": 10, "gamma": 0.3})["gamma"] == 0.3


def test_a_parameter_worked_out_from_the_one_that_r0_sets_follows_r0(tmp_path):
    controls = controls_of(town(tmp_path, TOWN.replace("t0: -10", "t0: -10\n  half: beta / 2")))
    assert controls.readings({"R0": 4})["half"] == pytest.approx(4 / 5 / 2)


def test_values_by_region_move_together_or_one_by_one(tmp_path):
    controls = controls_of(islands(tmp_path))
    assert (controls.by_key["beta"].action, controls.by_key["lock_day"].action) == ("*", "+")
    readings = controls.readings({"beta": 2, "beta[South]": 0.1, "lock_day": -5})
    assert [readings[f"beta[{x}]"] for x in ("North", "Middle", "South")] == [1, 0.8, 0.1]
    assert readings["lock_day[South]"] == 25


def test_a_slider_says_which_scenarios_override_it(tmp_path):
    assert controls_of(town(tmp_path)).by_key["days_ill"].overrides == [
        ("slow", "ignores this slider: it sets days_ill to 8.")
    ]
    found = controls_of(islands(tmp_path)).by_key
    assert found["lock_day"].overrides == [("earlier", "then sets lock_day to lock_day - 10.")]
    assert found["beta[South]"].overrides == []


def test_a_new_parameter_never_takes_a_name_of_the_studys(tmp_path):
    text = ISLANDS.replace("gamma: 0.2", "gamma: 0.2\n  lockdown_contacts: 7")
    found = controls_of(islands(tmp_path, text=text)).by_key
    assert (found["lockdown_contacts"].value, found["lockdown_contacts_2"].value) == (7, 0.5)


def test_ramps_offsets_and_dated_tables_get_sliders(tmp_path):
    measure = """  1st wave:
    scale: {contacts: {by_day: {10: 0.5}}}
    start: t0 + 14
    end: {when: t > 2020-04-04 and I < 9}
    ramp: {in: 3, out: 4}
    min_days: 5
  masks:"""
    found = controls_of(town(tmp_path, TOWN.replace("  masks:", measure))).by_key
    own = [control.value for key, control in found.items() if key.startswith("_1st_wave")]
    assert own == [1, 14, 40, 9, 3, 4, 5]
