"""A datum that moves: the alarm says so, and a vehicle that was only holding stays where it is."""

import re

import numpy as np
import pytest
from support import with_settings, with_signal
from test_sensors import flown

from bls_koopman_ros import Controller
from bls_koopman_ros.arrays import wrap


def moved(name, size, start, silent=0.0, lost=False):
    def spoil(time, measured):
        measured[name] += size * (time >= start)
        if name == "heading":
            measured[name] = wrap(measured[name])
        if start <= time < start + silent:
            measured.pop(name) if lost else measured.clear()

    return spoil


def jumps(commands):
    return {text for one in commands for text in one.warnings if "jump" in text}


def nothing(time):
    return {}


@pytest.mark.parametrize(
    ("name", "size", "start"),
    [("depth", 8, 4), ("depth", -0.6, 4), ("depth", 8, 0.3), ("north", -30, 4), ("heading", 3, 4)],
)
def test_a_held_value_moves_with_its_datum(rov, name, size, start):
    flight, commands = flown("rov", Controller(*rov), moved(name, size, start), 12, nothing)
    (text,) = jumps(commands)
    assert float(re.fullmatch(rf"jump: {name} jumped by (\S+) (m|rad)", text)[1]) == pytest.approx(size, abs=0.08)
    assert np.ptp(flight.true[name]) < 0.12 and not commands[-1].warnings


def test_a_setpoint_stays_and_stop_on_stops(rov):
    flight, commands = flown("rov", Controller(*rov), moved("depth", 1, 2), 12, lambda time: {"depth": 20.0})
    assert jumps(commands) and flight.true["depth"][-1] == pytest.approx(19, abs=0.05)
    stopping = Controller(rov[0], with_settings(rov[1], stop_on=("jump",)))
    last = flown("rov", stopping, moved("depth", 1, 2), 10, nothing)[1][-1]
    assert str(last.mode) == "stopped" and "jump: depth" in last.status


@pytest.mark.parametrize("lost", [False, True], ids=["all states", "an optional one"])
@pytest.mark.parametrize("size", [0, 8])
def test_a_datum_that_moved_unseen_is_told_from_drift(rov, size, lost):
    controller = Controller(rov[0], with_signal(rov[1], "depth", optional=lost))
    flight, commands = flown("rov", controller, moved("depth", size, 3, 2, lost), 12, nothing, current_down=0.1)
    assert bool(jumps(commands)) == bool(size) and abs(flight.true["depth"][-1] - 20) < (0.4 if size else 0.08)


def test_the_papers_controller_holds_through_a_jump(paper):
    flight, commands = flown("dsrv_paper", Controller(*paper), moved("depth", 8, 1), 4, nothing)
    assert jumps(commands) and np.ptp(flight.true["depth"]) < 0.3


def test_neither_a_wild_sample_nor_an_untracked_signal_is_a_jump(dsrv):
    def spoil(time, measured):
        measured["depth"] += 8 * (time in (0.3, 2.0, 2.1))
        measured["distance"] += 500 * (time > 3)

    assert not jumps(flown("dsrv", Controller(*dsrv), spoil, 6, nothing)[1])
