"""Readings go on, with the name left out, when an optional state is lost."""

import math

import pytest
from support import vehicle_of, with_signal

from bls_koopman_ros import Controller, InputError
from bls_koopman_ros.control.estimation.inbox import Inbox
from bls_koopman_ros.control.excitation import Exciter

NOW = 1e9


def vehicle(topic="dvl"):
    rate = {"topic": topic, "optional": True, "min": -1, "max": 1}
    return vehicle_of(states={"rate": rate, "depth": {"topic": "odom"}})


@pytest.mark.parametrize("order", [("dvl", "odom"), ("odom", "dvl")])
def test_every_step_is_taken_while_an_optional_topic_comes_and_goes(order):
    box, readings = Inbox(vehicle()), {}
    for step in range(60):
        for topic in order:
            if topic == "odom" or 10 <= step < 30 or step >= 50:
                stamp = (NOW if topic == "odom" else 40) + 0.1 * step
                readings[step] = box.offer(topic, [step], stamp, NOW + 0.1 * step) or readings.get(step)
        assert readings[step].good and readings[step].time == NOW + 0.1 * step
        assert readings[step].measured["depth"] == step and not box.troubles(NOW + 0.1 * step)
        if step == 45:
            assert box.troubles(NOW + 4.5, optional=True) == {"dvl": "silent"}
    assert all(readings[step].measured == {"depth": step} for step in (*range(10), *range(35, 50)))
    assert not any(readings[step].held for step in (*range(10), *range(11, 30), *range(35, 50)))
    assert readings[32].held == ["rate"] and readings[32].measured["rate"] == 29
    assert readings[55].measured["rate"] >= 54 and not box.rejected


@pytest.mark.parametrize("lost", [math.nan, math.inf, None])
def test_an_optional_value_may_be_lost_from_a_shared_topic(lost):
    box = Inbox(vehicle("odom"))
    for step, rate in enumerate([lost, 0.5, lost, lost, 0.7]):
        reading = box.offer("odom", [rate, step], NOW + 0.1 * step, NOW + 0.1 * step)
        assert reading.good and not reading.held
        assert reading.measured == ({"depth": step} if rate is lost else {"rate": rate, "depth": step})
    assert not box.rejected
    assert not box.offer("odom", [lost, math.nan], NOW + 0.5, NOW + 0.5).good


def test_a_sample_that_waited_through_an_outage_is_not_new():
    box = Inbox(vehicle())
    box.offer("odom", [0], NOW, NOW)
    assert box.offer("dvl", [0.5], NOW + 1, NOW + 1) is None
    assert box.offer("odom", [1], NOW + 1.4, NOW + 1.4).held == ["rate"]


def test_the_exciter_goes_on_without_an_optional_state_and_heeds_it_when_it_is_there():
    exciter = Exciter(vehicle())
    for measured in ({"depth": 1}, {"depth": 1, "rate": math.nan}):
        assert exciter.step(measured)["fin"] and not exciter.paused
    assert "rate 0%" in str(exciter.coverage)
    assert exciter.step({"depth": 1, "rate": 2}) == {"fin": 0}


def test_one_state_must_be_required():
    with pytest.raises(InputError, match="states: every one is optional"):
        vehicle_of(states={"depth": {"optional": True}})


def test_an_absent_value_is_no_sample(dsrv):
    vehicle = with_signal(dsrv[1], "heave_rate", optional=True, absent=(-32768.0,))
    controller, measured = Controller(dsrv[0], vehicle), dict.fromkeys(dsrv[0].state_names, 0.0)
    controller.step(measured)
    command = controller.step({**measured, "heave_rate": 32768.0})  # its scale is -1
    assert command.ok and "heave_rate is lost" in command.warnings[0]
