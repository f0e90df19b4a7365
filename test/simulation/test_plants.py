"""The simulated vehicles against physics."""

from itertools import islice

import numpy as np
import pytest
from scipy.optimize import brentq

from bls_koopman_ros.simulation import auv, dsrv, rov
from bls_koopman_ros.simulation.conditions import Conditions
from bls_koopman_ros.simulation.plant import rk4
from bls_koopman_ros.simulation.presets import PRESETS, STUDIED
from bls_koopman_ros.simulation.sea import sea
from bls_koopman_ros.simulation.thrusters import Thrusters


def held(name, command, seconds, start=None, **conditions):
    simulator = PRESETS[name].simulator(start, **conditions)
    for _ in range(round(seconds / simulator.conditions.period)):
        simulator.command(np.array(command, float))
        simulator.advance()
    return dict(zip((*simulator.plant.states, *simulator.plant.inputs), simulator.full_state, strict=True))


def test_rk4_is_of_fourth_order():
    def error(steps):
        state = 1.0
        for _ in range(steps):
            state = rk4(lambda x: -x * x, state, 1 / steps)
        return abs(state - 0.5)

    assert error(20) / error(40) == pytest.approx(16, rel=0.1)


def test_the_dsrv_settles_where_its_forces_balance():
    end = held("dsrv_paper", [0.1], 40)
    heave = 0.027695 * 0.1 / 0.043938
    pitch = (0.011175 * heave - 0.012797 * 0.1) * (dsrv.SPEED**2 + heave**2) / 0.156276
    assert (end["heave_rate"], end["pitch"]) == pytest.approx((heave, pitch), rel=1e-4)


def test_lag_rate_limit_delay_and_time_out_act_as_set():
    assert held("dsrv", [0.2], 1)["stern_plane"] == pytest.approx(0.2 * (1 - np.exp(-1)), rel=1e-6)
    assert held("dsrv", [0.3], 1, fin_lag=0, fin_rate=0.1)["stern_plane"] == pytest.approx(0.1)
    assert held("dsrv", [0.2], 1.5, command_delay=0.5)["stern_plane"] == pytest.approx(0.2 * (1 - np.exp(-1)), rel=1e-6)
    simulator = PRESETS["dsrv"].simulator()
    simulator.command(np.array([0.3]))
    fins = [(simulator.advance(), simulator.full_state[-1])[1] for _ in range(100)]
    assert np.argmax(fins) == 9 and fins[-1] < 1e-3


def test_current_and_trim_sink_the_dsrv():
    assert held("dsrv", [0], 10, current_down=0.15)["depth"] == pytest.approx(31.5)
    assert held("dsrv", [0], 30, trim=0.01)["heave_rate"] == pytest.approx(0.01 * dsrv.MASS * 9.81 / 0.043938, rel=0.02)


def test_noise_and_dropouts_are_seeded_and_of_the_set_size():
    def depths(seed):
        simulator = PRESETS["dsrv"].simulator(seed=seed, dropout=0.2)
        return [state[3] for state in (simulator.measure() for _ in range(2000)) if state is not None]

    assert depths(1) == depths(1) != depths(2)
    assert (len(depths(1)), np.std(depths(1))) == pytest.approx((1600, 0.02), rel=0.06)


def test_the_auv_reaches_the_speed_at_which_thrust_meets_drag():
    turns = 1525 / 60

    def surplus(speed):
        advance = 0.944 * speed / (turns * 0.14)
        thrust = 1026 * 0.14**4 * turns**2 * (0.4566 + (0.1798 - 0.4566) * advance / 0.6632)
        return 0.9 * thrust - 0.5 * 1026 * 0.42 * np.pi * 0.095**2 * speed**2

    speed = held("auv", [0, 0, 1525], 40)["speed"]
    assert speed == pytest.approx(brentq(surplus, 1, 4), rel=0.01)
    assert speed == pytest.approx(2.5, abs=0.1)  # the REMUS 100's five knots


def test_the_auv_rights_itself():
    end = held("auv", [0, 0, 0], 40, {"speed": 0, "propeller": 0, "roll": 0.5, "pitch": -0.4})
    assert abs(end["roll"]) < 1e-3 and abs(end["pitch"]) < 1e-3
    assert np.all(np.linalg.eigvalsh(auv.INERTIA) > 0) and np.allclose(auv.INERTIA, auv.INERTIA.T)


def test_the_auv_turns_alike_both_ways_and_its_fins_need_speed():
    right, left = (held("auv", [side * 0.2, 0, 1200], 30) for side in (1, -1))
    assert right["yaw_rate"] > 0.05 and left["yaw_rate"] == pytest.approx(-right["yaw_rate"], rel=0.02)
    slow, fast = (held("auv", [0, 0.05, rpm], 20) for rpm in (700, 1400))
    assert fast["pitch"] < 2.5 * slow["pitch"] < 0 and slow["depth"] > 40


def test_the_boat_and_the_ship_settle_where_their_forces_balance():
    boat, ship = (craft.simulator() for craft in STUDIED if craft.name in ("boat", "ship"))
    for simulator, command in ((boat, [80, 80]), (ship, [0.1])):
        for _ in range(400):
            simulator.command(np.array(command, float))
            simulator.advance()
    assert boat.state[3] == pytest.approx(2 * 0.01108 * 80**2 / 77.55, rel=1e-4) and boat.state[5] == 0
    assert ship.state[3] == pytest.approx(brentq(lambda turn: turn + 0.6 * turn**3 - 0.018, 0, 1), rel=1e-4)


def test_the_rov_reaches_the_speed_at_which_thrust_meets_drag_and_drifts_with_the_current():
    force = 2 * 0.707 * (51.5 + 40.2) * ((0.4 - 0.0625) / 0.9375) ** 1.5
    end = held("rov", [0.4, 0.4, -0.4, -0.4, 0, 0, 0, 0], 20, trim=rov.BUOYANCY / rov.WEIGHT - 1)
    assert end["speed"] == pytest.approx(brentq(lambda speed: 13.7 * speed + 141 * speed**2 - force, 0, 2), rel=0.01)
    end = held("rov", [0.06] * 8, 200, {"heading": 1.0}, current_north=0.2)  # within the dead band
    assert (end["speed"], end["sway_rate"]) == pytest.approx(
        0.2 * np.array([np.cos(end["heading"]), -np.sin(end["heading"])]), abs=0.01
    )
    rise = brentq(lambda speed: 33 * speed + 190 * speed**2 - (rov.BUOYANCY - rov.WEIGHT), 0, 1)
    assert end["heave_rate"] == pytest.approx(-rise, rel=0.02)


def test_the_rov_rights_itself_and_its_layout_spans_six_axes():
    end = held("rov", [0] * 8, 120, {"roll": 0.5, "pitch": -0.4})
    assert abs(end["roll"]) < 0.02 and abs(end["pitch"]) < 0.01 and np.linalg.matrix_rank(rov.LAYOUT) == 6


def test_coloured_noise_keeps_its_size_and_has_the_stated_correlation():
    simulator = PRESETS["dsrv"].simulator(noise_time=0.5)
    errors = np.array([(simulator.measure() - simulator.state)[3] for _ in range(20_000)])
    assert errors.std() == pytest.approx(0.02, rel=0.05)
    assert np.corrcoef(errors[5:], errors[:-5])[0, 1] == pytest.approx(np.exp(-1), abs=0.05)


def test_gusts_and_the_pull_have_their_stated_size_and_time():
    conditions = Conditions(gust=0.02, gust_time=4.0, pull=1.5, pull_wander=0.7, pull_time=6.0, current_east=0.1)
    rows = np.array(list(islice(sea(conditions, 0.1), 60_000)))
    assert rows.std(axis=0) == pytest.approx([0.02, 0.02, 0.02 / 3, 0.7, 0.7, 0.7 / 3], rel=0.1)
    assert rows[:, 1].mean() == pytest.approx(0.1, abs=0.003)
    assert np.linalg.norm(rows[:, 3:].mean(axis=0)) == pytest.approx(1.5, abs=0.1)
    for column, steps in ((0, 40), (3, 60)):
        assert np.corrcoef(rows[steps:, column], rows[:-steps, column])[0, 1] == pytest.approx(np.exp(-1), abs=0.07)


def test_a_tether_turns_the_rovs_tail_toward_it_and_tows_it_at_the_speed_where_drag_balances():
    simulator = PRESETS["rov"].simulator(pull=3.0, trim=rov.BUOYANCY / rov.WEIGHT - 1)
    places = np.array([(simulator.advance(), simulator.state.copy())[1] for _ in range(3000)])[1500:]
    north, east = (places[-1, :2] - places[0, :2]) / 150
    assert np.arctan2(east, north) == pytest.approx(-3 * np.pi / 4, abs=0.1)
    assert 0.06 < np.hypot(north, east) < 0.15  # 0.105 m/s astern, and 0.118 sideways


def test_a_thruster_stalls_at_each_start_and_reversal_and_not_between():
    thrusters = Thrusters(rov.ROV, Conditions(stall=0.03), 0.01, [0.0] * 8)
    commands = [0.5] * 5 + [0.8] * 2 + [-0.5] * 4 + [0.01] + [-0.5] * 4
    driving = [abs(thrusters.answer([command] * 8)[0]) > rov.DEAD_BAND for command in commands]
    assert "".join(str(int(flag)) for flag in driving) == "0001111" + "0001" + "0" + "0001"
