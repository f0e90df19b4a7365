"""Clocks, gaps and faults, on runs whose true grid is known."""

import numpy as np
import pytest
from support import LINEAR_YAML, linear_messages, linear_run, number, odometry, vehicle_of, write_bag

from bls_koopman_ros import InputError
from bls_koopman_ros.arrays import wrap
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.recordings.series import Log, Series
from bls_koopman_ros.recordings.timeline import to_episodes
from bls_koopman_ros.vehicle import Vehicle

RUN, DAY = linear_run(400), 86400.0


def read(tmp_path, messages, text=LINEAR_YAML):
    (tmp_path / "v.yaml").write_text(text)
    data = load([write_bag(tmp_path / "bag", messages)], Vehicle.load(tmp_path / "v.yaml"))
    return data.episodes, " ".join(data.notes)


def assert_is_the_run(episodes, count=1, lost=0):
    """Every step of every episode obeys the system, so states and commands are aligned and no step spans a break."""
    assert len(episodes) == count and sum(map(len, episodes)) >= len(RUN) - lost
    for one in episodes:
        np.testing.assert_allclose(
            one.states[1:, 1], 0.9 * one.states[:-1, 1] + 0.2 * one.inputs[:, 0] + 0.01, atol=1e-6
        )


def test_stamps_near_zero_with_receive_times_days_off(tmp_path):
    episodes, notes = read(tmp_path, linear_messages(RUN, 1.7e9 + 6 * DAY, stamp_start=0.5))
    assert_is_the_run(episodes)
    assert "/odom: 401 messages, by header time, moved by +1.70052e+09 s" in notes and "by receive time" in notes


def test_stamps_that_stand_still_give_way_to_receive_times(tmp_path):
    messages = linear_messages(RUN)
    for _, _, message in messages[::2]:
        message.header.stamp.sec = message.header.stamp.nanosec = 0
    assert_is_the_run(read(tmp_path, messages)[0])


@pytest.mark.parametrize("text", [LINEAR_YAML, LINEAR_YAML.replace("invariant:", "clock: receive, invariant:")])
def test_states_that_arrive_in_bursts(tmp_path, text):
    messages = [
        (topic, 100 + 0.1 * (index // 16 * 8 + 7) if topic == "/odom" else time, message)
        for index, (topic, time, message) in enumerate(linear_messages(RUN))
    ]
    assert_is_the_run(read(tmp_path, sorted(messages[:-1], key=lambda one: one[1]), text)[0], lost=2)


def test_simulated_time_recorded_by_a_wall_clock(tmp_path):
    messages = [(topic, 1.7e9 + time / 20, message) for topic, time, message in linear_messages(RUN)]
    episodes, notes = read(tmp_path, messages)
    assert_is_the_run(episodes)
    assert "another pace" in notes


def test_a_gap_ends_an_episode(tmp_path):
    messages = linear_messages(RUN)
    assert_is_the_run(read(tmp_path, messages[:300] + messages[320:])[0], 2, lost=11)


@pytest.mark.parametrize("jump", [-90, 3600])
def test_a_jump_of_the_stamps_ends_an_episode(tmp_path, jump):
    messages = linear_messages(RUN)[:400] + linear_messages(RUN, stamp_start=100 + jump)[400:]
    assert_is_the_run(read(tmp_path, messages)[0], 2, lost=1)


def test_a_recorders_clock_that_restarts(tmp_path):
    assert_is_the_run(read(tmp_path, linear_messages(RUN) + linear_messages(linear_run(300, seed=1)))[0], 2, lost=-300)


def test_a_reset_of_the_state_ends_an_episode(tmp_path):
    messages = linear_messages(RUN)
    for _, _, message in messages[400::2]:
        message.pose.pose.position.z -= 50
    episodes, notes = read(tmp_path, messages)
    assert_is_the_run(episodes, 2, lost=1)
    assert "depth: 1 resets" in notes


def test_commands_that_stop_coming_are_not_held_for_ever(tmp_path):
    messages = [one for one in linear_messages(RUN) if one[0] == "/odom" or not 110 < one[1] < 130]
    assert [len(one) for one in read(tmp_path, messages)[0]] == pytest.approx([100, 100], abs=1)


def test_commands_sent_only_when_they_change_are_held(tmp_path):
    changes = [("/fins", 100 + time, number(value)) for time, value in ((0, 0.5), (7.02, -0.5), (31.08, 0.25))]
    (episode,), _ = read(tmp_path, linear_messages(RUN)[::2] + changes)
    assert episode.inputs[:, 0].tolist() == [0.5] * 70 + [-0.5] * 241 + [0.25] * 89


def test_duplicates_disorder_nan_and_spikes_are_mended_and_counted(tmp_path):
    messages = linear_messages(RUN)
    messages[100] = (*messages[100][:2], odometry(np.nan, RUN.states[50, 1], 105))
    messages[200] = (*messages[200][:2], odometry(900, RUN.states[100, 1], 110))
    messages[300], messages[302] = (*messages[300][:2], messages[302][2]), (*messages[302][:2], messages[300][2])
    messages.insert(400, messages[400])
    episodes, notes = read(tmp_path, messages)
    assert_is_the_run(episodes)
    assert np.abs(episodes[0].states - RUN.states).max() < 0.02
    assert "depth: 1 NaN or empty, 1 out of order, 1 duplicates, 1 spikes" in notes


def resampled(times, values, **keys):
    series = {"x": Series("x", times, values), "fin": Series("fin", times[:1], np.zeros(1))}
    (episode,) = to_episodes(Log("log", series), vehicle_of(states={"x": keys}, controller={}))
    return episode.states[:, 0]


def test_an_angle_is_interpolated_through_its_wrap():
    times = np.arange(0, 30, 0.13)
    angles = resampled(times, wrap(3 + 0.7 * times), wraps=True)
    np.testing.assert_allclose(angles, 3 + 0.07 * np.arange(len(angles)), atol=1e-9)


def test_a_fast_vibration_does_not_alias():
    times = np.arange(0, 30, 0.005)
    values = resampled(times, times + np.sin(2 * np.pi * 10.2 * times))
    assert np.abs(values - 0.1 * np.arange(len(values)))[1:-1].max() < 0.05


def test_a_nearly_empty_topic_is_refused_by_name():
    with pytest.raises(InputError, match=r"states\.x: x has only 3 usable samples"):
        resampled(np.arange(3.0), np.zeros(3))
