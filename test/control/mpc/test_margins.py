"""The margins that tuning computes, against known answers and against flights."""

from collections import deque

import numpy as np
import pytest
from support import TRIM, A, B, linear_run, vehicle_of, with_settings, with_signal

from bls_koopman_ros import Controller
from bls_koopman_ros.control.mpc.tuning.margins import DELAY, GAIN, JITTER, PHASE, margins_of
from bls_koopman_ros.learning.train import train

FREQUENCIES = np.geomspace(1e-3, 1.02 * np.pi, 200)
VEHICLE = vehicle_of(model={"max_nodes": 0, "input_lags": []}, inputs={"fin": {"min": -100, "max": 100}})


@pytest.fixture(scope="module")
def model():
    return train(VEHICLE, [linear_run(3000, noise=0.002)]).model


def test_an_integrator_behind_a_delay_has_the_textbooks_margins():
    gain, delay = 0.1, 4
    loop = gain * np.exp(-1j * FREQUENCIES * delay) / (1j * FREQUENCIES)
    mixing = np.array([[1.0, 2], [-3, 1]])  # a second, slower loop, and both in other coordinates
    loops = mixing @ (loop[:, None, None] * np.diag([1, 0.3])) @ np.linalg.inv(mixing)
    found = margins_of(loops[None], FREQUENCIES, np.zeros(2))
    assert found.gain == pytest.approx(np.pi / (2 * delay * gain), rel=0.01)
    assert found.phase == pytest.approx(np.degrees(np.pi / 2 - gain * delay), rel=0.01)
    assert found.delay == pytest.approx(np.pi / (2 * gain) - delay, rel=0.01) and not found.shortfall


def test_a_loop_that_is_unstable_already_has_no_margin():
    loop = 0.5 * np.exp(-4j * FREQUENCIES) / (1j * FREQUENCIES)
    found = margins_of(loop[None, :, None, None], FREQUENCIES, np.zeros(1))
    assert found.phase < 0 and found.delay < 0 and found.shortfall > 2


def test_two_loops_that_run_close_each_count_once():
    coarse = FREQUENCIES[::8]
    loops = [gain * np.exp(-delay * 1j * coarse) / (1j * coarse) for gain, delay in ((0.3, 4), (0.27, 4.3))]
    alone = [margins_of(loop[None, :, None, None], coarse, np.zeros(1)).shortfall for loop in loops]
    both = margins_of(np.transpose(loops)[None, :, :, None] * np.eye(2), coarse, np.zeros(2))
    assert min(alone) > 0.1 and both.shortfall == pytest.approx(sum(alone))


def test_both_axes_of_a_plane_answer_alike_since_the_craft_turns(rov):
    times = Controller(*rov).tuning.times
    assert times[0] == times[1] > 1


def flown(controller, gain=1.0, delay=0, noise=0.0, steps=600):
    """Return the depths and the commands, after a small step."""
    state, rng, rows = np.zeros(2), np.random.default_rng(0), []
    in_flight = deque([0.0] * delay)
    controller.reset()
    for _ in range(steps):
        depth, rate = state + noise * rng.normal(size=2)
        in_flight.append(controller.step({"depth": depth, "rate": rate}, {"depth": 0.01}).inputs["fin"])
        rows.append([state[0] - 0.01, in_flight[-1]])
        state = A @ state + B[:, 0] * gain * in_flight.popleft() + TRIM
    return np.transpose(rows)


def settles(controller, **changes):
    return np.ptp(flown(controller, **changes)[0][-100:]) < 1e-3


@pytest.mark.parametrize("delay", [0.0, 0.3])
def test_the_loop_settles_just_inside_its_margins_and_not_just_outside(model, delay):
    controller, stated = Controller(model, with_settings(VEHICLE, delay=delay)), round(delay / 0.1)
    margins = controller.tuning.margins
    assert margins.gain >= GAIN and margins.phase >= PHASE and margins.delay >= DELAY
    assert settles(controller, gain=0.9 * margins.gain, delay=stated)
    assert not settles(controller, gain=1.1 * margins.gain, delay=stated)
    assert settles(controller, delay=stated + int(0.9 * margins.delay))
    assert not settles(controller, delay=stated + int(1.1 * margins.delay) + 1)


def test_the_jitter_is_what_the_noise_causes_and_a_noisier_sensor_slows_the_loop(model):
    narrow = with_signal(VEHICLE, "fin", min=-1.0, max=1.0)
    quiet, noisy = (
        Controller(model, with_signal(with_signal(narrow, "depth", noise=noise), "rate", noise=noise))
        for noise in (0.0002, 0.02)
    )
    moves = np.diff(flown(noisy, noise=0.02, steps=4000)[1][500:])
    assert moves.std() == pytest.approx(noisy.tuning.margins.jitter, rel=0.15) and moves.std() < 1.15 * JITTER
    assert noisy.tuning.response > 2 * quiet.tuning.response


def test_it_is_the_quickest_response_that_keeps_them(model):
    """Little margin is to spare, and an actuator that may lag costs time."""
    plain = Controller(model, VEHICLE).tuning
    lagging = Controller(model, with_signal(VEHICLE, "fin", lag=0.3)).tuning
    assert plain.margins.delay < 1.5 * DELAY
    assert plain.response < lagging.response
