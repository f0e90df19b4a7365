"""The table that compares flights on the firmware."""

from bls_koopman_ros.studies.firmware.comparison import alarm_cell


def test_an_alarm_whose_numbers_change_is_listed_once():
    swings = {f"oscillation: depth keeps swinging, by {size}" for size in (0.046, 0.05, 0.073)}
    assert alarm_cell(swings | {"not engaged"}) == "not engaged; oscillation: depth keeps swinging, by 0.073"
    assert alarm_cell([]) == "none"
