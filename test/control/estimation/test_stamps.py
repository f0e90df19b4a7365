"""The readings' time runs on through a bad stamp and through a step of a driver's clock."""

import numpy as np
import pytest
from support import vehicle_of

from bls_koopman_ros.control.estimation.inbox import Inbox
from bls_koopman_ros.control.guidance.schedule import Schedule

NOW, BOOT = 1.7e9, 5000.0
ERRORS = [0.2, 0.45, 5, 3600, -0.2, -0.45, -5, -3600]


def run(error=lambda topic, step: 0, origin=NOW, topics=("odom",), pace=1.0, node_error=lambda step: 0):
    """Send 40 steps at 10 Hz. Return the readings' times less the true ones by step, and the clock steps reported."""
    box = Inbox(vehicle_of(states={"depth": {"topic": topics[0]}, "rate": {"topic": topics[-1]}}))
    slips, reported = {}, []
    box.on_clock_step = lambda topic, seconds: reported.append((topic, round(seconds, 3)))
    for step in range(40):
        for topic in topics:
            stamp, passed = origin + 0.1 * step + error(topic, step), 0.1 * step / pace + 0.003
            values = [step] * (3 - len(topics))
            if reading := box.offer(topic, values, stamp, NOW + passed + node_error(step), 77 + passed):
                slips[step] = reading.time - origin - 0.1 * step
    return slips, reported


def spread(slips):
    return np.ptp(list(slips.values()))


@pytest.mark.parametrize(("origin", "pace"), [(NOW, 1), (BOOT, 1), (BOOT, 50)])
@pytest.mark.parametrize("error", ERRORS)
def test_one_bad_stamp_costs_its_own_state_at_most(error, origin, pace):
    slips, reported = run(lambda topic, step: error * (step == 20), origin, pace=pace)
    assert set(range(40)) - set(slips) == ({20} if error < 0 else set())
    assert max(map(abs, slips.values())) < 1e-5 and not reported


@pytest.mark.parametrize("origin", [NOW, BOOT])
@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("when", [0, 1, 2, 20])
@pytest.mark.parametrize(
    ("topics", "faulty"), [(["odom"], "odom"), (["odom", "dvl"], "odom"), (["odom", "dvl"], "dvl")]
)
def test_one_bad_stamp_on_any_topic_at_any_time_moves_no_time(topics, faulty, when, error, origin):
    slips, _ = run(lambda topic, step: error * (step == when and topic == faulty), origin, topics)
    assert len(slips) >= 38 and spread(slips) < 0.01


@pytest.mark.parametrize("origin", [NOW, BOOT])
@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize(
    ("topics", "faulty"),
    [(["odom"], ["odom"]), (["odom", "dvl"], ["odom"]), (["odom", "dvl"], ["dvl"]), (["odom", "dvl"], ["odom", "dvl"])],
)
def test_a_lasting_step_is_reported_and_moves_no_time(topics, faulty, error, origin):
    slips, reported = run(lambda topic, step: error * (step >= 20 and topic in faulty), origin, topics)
    assert len(slips) >= 39 and spread(slips) < 0.01
    assert reported == [(topic, error) for topic in faulty]


@pytest.mark.parametrize("error", [5, 3600, -5, -3600])
@pytest.mark.parametrize("driver_too", [False, True])
def test_a_step_of_the_nodes_own_clock_moves_no_time(error, driver_too):
    def stepped(step):
        return error * (step >= 20)

    slips, _ = run(lambda topic, step: stepped(step) * driver_too, topics=("odom", "dvl"), node_error=stepped)
    assert len(slips) >= 39 and spread(slips) < 0.01


@pytest.mark.parametrize("when", [0, 20])
def test_an_unset_stamp_among_those_of_another_clock_moves_no_time(when):
    slips, reported = run(lambda topic, step: -(BOOT + 0.1 * step) * (step == when), BOOT)
    assert len(slips) == 40 and spread(slips) < 0.01 and not reported


def test_a_true_gap_is_time_that_passed_and_a_growing_delay_is_refused():
    box = Inbox(vehicle_of(states={"depth": {"topic": "odom"}}))
    box.on_clock_step = lambda topic, seconds: pytest.fail("no clock stepped")
    for time in (0, 0.1, 0.2, 0.3, 0.7, 0.8, 100, 100.1):
        assert box.offer("odom", [1], NOW + time, NOW + time).time == NOW + time
    delays = 0.03 * np.arange(1, 100)
    stamps = NOW + 100.1 + 0.1 * np.arange(1, 100)
    taken = [bool(box.offer("odom", [1], stamp, stamp + delay)) for stamp, delay in zip(stamps, delays, strict=True)]
    assert taken == list(delays < 0.5)


@pytest.mark.parametrize("rate", [1, 10, 100])
def test_jitter_and_lost_messages_are_no_step(rate):
    box, rng = Inbox(vehicle_of(states={"depth": {"topic": "odom"}})), np.random.default_rng(rate)
    box.on_clock_step = lambda topic, seconds: pytest.fail("no clock stepped")
    times = (np.arange(3000) + rng.uniform(-0.1, 0.1, 3000))[rng.random(3000) > 0.1] / rate
    arrivals = np.maximum.accumulate(times + rng.exponential(0.02, len(times)))
    for time, arrival in zip(times, arrivals, strict=True):
        reading = box.offer("odom", [1], BOOT + time, NOW + arrival)
        assert reading is None or reading.time == pytest.approx(BOOT + time, abs=0.1)
    assert not box.rejected


def test_a_state_that_overtakes_simulated_time_is_taken_when_it_is_repeated():
    box = Inbox(vehicle_of(states={"depth": {"topic": "odom"}}), simulated=True)
    for stamp, clock in ((1, 1), (1.1, 1.1), (1.2, 1.2), (1.3, 1.3)):
        assert box.offer("odom", [1], stamp, clock).time == stamp
    assert box.offer("odom", [1], 1.6, 1.4) is None
    assert box.offer("odom", [1], 1.6, 1.6).time == 1.6
    assert box.offer("odom", [1], 1.7, 1.6).time == 1.7


def test_a_restarted_lock_step_simulator_is_answered_when_it_repeats_its_first_state():
    box = Inbox(vehicle_of(states={"depth": {"topic": "odom"}}), simulated=True)
    answers = [box.offer("odom", [1], stamp, stamp) for stamp in (9, 9.1, 1, 1, 1, 1.1)]
    assert [answer and round(answer.time, 6) for answer in answers] == [9, 9.1, None, 9.2, None, 9.3]


@pytest.mark.parametrize("error", [lambda step: 3600 * (step == 20), lambda step: -3600 * (step >= 20)])
def test_a_ramp_keeps_its_place(error):
    setpoints = Schedule(vehicle_of())
    setpoints.follow(["depth"], [NOW, NOW + 3000], [[50], [350]], NOW, {})
    for step, slip in run(lambda topic, step: error(step))[0].items():
        assert setpoints.at(NOW + 0.1 * step + slip, 5)["depth"][0] == pytest.approx(50.01 + 0.01 * step, abs=1e-5)
