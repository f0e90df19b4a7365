"""One reading a period, from any pattern of messages."""

import numpy as np
import pytest
from support import vehicle_of

from bls_koopman_ros import InputError
from bls_koopman_ros.control.estimation.inbox import Inbox
from bls_koopman_ros.control.guidance.schedule import Schedule

NOW = 1e9


def inbox(rate_topic="odom"):
    return Inbox(vehicle_of(states={"depth": {"topic": "odom"}, "rate": {"topic": rate_topic}}))


def readings(times, stamped=True):
    box = inbox()
    return [one for time in times if (one := box.offer("odom", [1, 2], NOW + time if stamped else None, NOW + time))]


@pytest.mark.parametrize("stamped", [True, False])
def test_jitter_drops_no_state(stamped):
    assert len(readings(0.1 * np.arange(2000) + np.random.default_rng(0).uniform(-0.03, 0.03, 2000), stamped)) == 2000


@pytest.mark.parametrize("rate", [13, 20, 47, 1000])
def test_faster_states_give_one_step_a_period(rate):
    assert len(readings(np.arange(0, 20, 1 / rate))) == pytest.approx(200, abs=2)


def test_stale_repeated_and_disordered_states_are_rejected():
    box = inbox()
    assert box.offer("odom", [1, 2], NOW, NOW)
    for stamp in (NOW, NOW - 0.1, NOW - 5, NOW - 4.9):
        assert box.offer("odom", [1, 2], stamp, NOW + 0.2) is None
    assert "5.1 s old" in box.troubles(NOW + 1)["odom"] and box.rejected == 4


def test_a_drivers_own_clock_may_restart():
    box = inbox()
    answers = [
        box.offer("odom", [1, 2], stamp, NOW + 0.1 * index)
        for index, stamp in enumerate([50, 50.1, 3, 50.3, 0.1, 0.2, 0.3])
    ]
    assert [answer and round(answer.time, 6) for answer in answers] == [50, 50.1, None, 50.3, None, 50.5, 50.6]


def test_topics_of_the_same_moment_are_read_together():
    box, pairs = inbox("dvl"), []
    for step in range(20):
        for topic in ("odom", "dvl"):
            if reading := box.offer(topic, [step], NOW + 0.1 * step, NOW + 0.1 * step):
                pairs.append((reading.measured["depth"], reading.measured["rate"]))
    assert pairs[2:] == [(step, step) for step in range(2, 20)]


def test_a_slow_topic_is_held_until_it_dies():
    box, steps = inbox("dvl"), {}
    for step in range(100):
        time = NOW + 0.1 * step
        if step % 10 == 0 and step <= 40:
            box.offer("dvl", [step], None, time - 0.03)
        if reading := box.offer("odom", [step], time, time):
            steps[step] = list(reading.held)
    assert steps[25] == ["rate"] and max(steps) == pytest.approx(70, abs=1)
    assert box.troubles(NOW + 9.9) == {"dvl": "silent"}


def test_a_timed_reference_is_previewed_and_a_bad_one_changes_nothing():
    setpoints = Schedule(vehicle_of())
    setpoints.follow(["depth"], [11, 12], [[4], [8]], 10, {"depth": 2})
    for bad in (
        (["dept"], [1], [[1]]),
        (["depth"], [2, 1], [[1], [1]]),
        (["depth"], [1], [[np.nan]]),
        (["depth"], [], []),
    ):
        with pytest.raises(InputError, match="refused"):
            setpoints.follow(*bad, 10, {})
    np.testing.assert_allclose(setpoints.at(10, 30)["depth"][[4, 14, 29]], [3, 6, 8])
    assert setpoints.at(13, 30) == {"depth": 8}
