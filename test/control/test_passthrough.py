"""Steps on top of an autopilot's commands."""

import numpy as np
import pytest
from support import vehicle_of, with_signal

from bls_koopman_ros.control.passthrough import PassThrough
from bls_koopman_ros.simulation.missions import record
from bls_koopman_ros.simulation.presets import PRESETS


def sent(vehicle, command=0.2, rate=lambda time: 0.0, seed=0):
    adder, values = PassThrough(vehicle, seed), []
    for time in np.arange(1000) / 10:
        if rate(time) is not None:
            adder.observe({"depth": 5.0, "rate": rate(time)}, time)
        values.append(adder.add({"fin": command}, time)["fin"])
    return np.array(values)


def test_steps_are_seeded_and_within_their_size_and_the_limits():
    vehicle = with_signal(vehicle_of(), "fin", max_rate=0.3)
    values = sent(vehicle)
    assert values.std() > 0.03 and np.abs(values - 0.2).max() <= 0.15 and np.abs(np.diff(values)).max() <= 0.03 + 1e-12
    assert np.array_equal(values, sent(vehicle)) and not np.array_equal(values, sent(vehicle, seed=1))
    assert sent(vehicle, 0.99).max() == 1


@pytest.mark.parametrize("later", [0.9, None], ids=["near a limit", "stale"])
def test_the_steps_fade_out_and_come_back(later):
    values = sent(with_signal(vehicle_of(), "rate", min=-1, max=1), rate=lambda time: later if 30 < time < 60 else 0.0)
    assert (values[312:600] == 0.2).all() and values[:300].std() > 0.03 and values[650:].std() > 0.03


@pytest.mark.slow
def test_the_auv_stays_near_its_pitch_limit_where_open_loop_steps_do_not():
    pitch = {
        kind: np.degrees(np.abs(record(PRESETS["auv"], kind, 0, 400).true["pitch"]).max())
        for kind in ("mixed", "steps")
    }
    assert pitch["mixed"] < 21 and pitch["steps"] > 24
