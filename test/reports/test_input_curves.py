"""The plot of the input curves, for curves whose values are known."""

import numpy as np
from support import vehicle_of

from bls_koopman_ros.koopman.curves import Curves
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.reports.figures import png
from bls_koopman_ros.reports.input_curves import curve_plot


def test_a_lone_input_is_drawn_in_its_units_and_a_mixers_rows_in_their_names():
    odd, pwm, unit = "$a^$", {"min": 1100, "max": 1900, "unit": "us"}, {"min": -1, "max": 1}
    vehicle = vehicle_of(inputs={"heave": pwm, "ahead": pwm, odd: unit, "fin": unit})
    mixer = np.array([[1 / 400, 0, 0, 0], [0, 1 / 400, 0.5, 0], [0, 1 / 400, -0.5, 0], [0, 0, 0, 1]])
    commands, rest = np.tile([-2, -1, -0.5, 0, 0.5, 1, 2], (4, 1)), np.array([1500.0, 1500, 0, 0])
    curves = Curves(rest, mixer, commands, commands * np.abs(commands) ** [[1], [1], [1], [0]])
    figure = curve_plot(
        curves, vehicle, [Episode(np.zeros((3, 2)), np.array([[1400, 1500, 0, 0], [1700, 1540, 1, 1]]))]
    )
    assert [axis.get_xlabel().replace("\n", " ") for axis in figure.axes] == [
        "heave (us)",
        "command: 0.0025 (ahead - 1500) + 0.5 $a^$",
        "command: 0.0025 (ahead - 1500) - 0.5 $a^$",
    ]
    lone, shared = (axis.lines[0].get_data() for axis in figure.axes[:2])
    np.testing.assert_allclose(lone, [[1100, 1300, 1500, 1700, 1900], [-400, -100, 0, 100, 400]])
    np.testing.assert_allclose(shared, [[-1.5, -1, -0.5, 0, 0.5, 1, 1.5], [-2.5, -1, -0.25, 0, 0.25, 1, 2.5]])
    assert png(figure).startswith(b"\x89PNG")  # as mathematics, that name would not parse
