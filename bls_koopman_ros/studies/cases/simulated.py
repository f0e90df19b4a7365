"""Rows that need no outside data. Each is a small system with one trap for a learner."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array
from ...learning.data.episodes import Episode
from ...simulation.missions import record
from ...simulation.plant import rk4
from ...simulation.presets import PRESETS
from ...vehicle.keys import read_yaml
from .case import DEPTH, HEADING, Case, random_steps

PERIOD = 0.1  # s
SHORT_LOG = 61.0  # s


def astern() -> Iterator[Case]:
    """A boat whose turn rate is steering times speed, so that its steering changes sign when it goes astern."""
    vehicle = {
        "period": PERIOD,
        "states": {"heading": HEADING, "speed": {"unit": "m/s"}, "yaw_rate": {"unit": "rad/s"}},
        "inputs": {"throttle": {"min": -1, "max": 1}, "steering": {"min": -1, "max": 1}},
        "controller": {"track": {"heading": 1, "speed": 1}},
    }
    yield Case("astern", vehicle, [_boat_missions(0, 12_000)], [_boat_missions(1, 6000)], 40, ("heading", "speed"))


def drag() -> Iterator[Case]:
    """rate' = u - 2 rate |rate|, with u within 1. Neither wider limits nor idle states should change the model."""
    train, test = _drag_steps(0, 6000), _drag_steps(1, 3000)

    def case(name: str, limit: float, constants: tuple[float, ...]) -> Case:
        idle: dict[str, Any] = {f"constant_{index}": {} for index in range(len(constants))}
        vehicle = {
            "period": PERIOD,
            "states": {"depth": DEPTH, "rate": {"unit": "m/s"}, **idle},
            "inputs": {"u": {"min": -limit, "max": limit}},
            "controller": {"track": {"depth": 1}},
        }
        first, second = (
            Episode(np.hstack([run.states, np.tile(constants, (len(run) + 1, 1))]), run.inputs) for run in (train, test)
        )
        return Case(name, vehicle, [first], [second], 40, ("depth", "rate"))

    yield case("drag", 1.0, ())
    yield case("drag_wide_limits", 3.0, ())
    yield case("drag_constant_states", 1.0, (0.0, 1.0, -2.0))


def short_rov() -> Iterator[Case]:
    """About a minute of the simulated ROV, which is too little for a long delay or many nodes."""
    preset = PRESETS["rov"]
    train, test = (
        record(preset, "steps", seed, duration).episode(preset.vehicle())
        for seed, duration in enumerate((SHORT_LOG, 300.0))
    )
    yield Case("short_rov", read_yaml(preset.vehicle_path, "vehicle file"), [train], [test], 40, ("heading", "depth"))


def _boat(inputs: Array, state: Array) -> Array:
    (throttle, steering), (_, speed, turn) = inputs, state
    return np.array([turn, (2.5 * throttle - speed) / 2, 0.8 * steering * speed - 2 * turn])


def _boat_missions(seed: int, count: int) -> Episode:
    """Fly legs of heading and speed under a proportional autopilot. About a third are astern."""
    rng = np.random.default_rng([seed, 5])
    headings, speeds = random_steps(rng, count, (-1.5, 1.5), (100, 300)), random_steps(rng, count, (-1, 2), (150, 450))
    noise = rng.standard_normal((count + 1, 3)) * (0.002, 0.01, 0.002)
    states, inputs = np.zeros((count + 1, 3)), np.zeros((count, 2))
    for index in range(count):
        heading, speed, turn = states[index] + noise[index]
        throttle = speeds[index] / 2.5 + 0.5 * (speeds[index] - speed)
        steering = np.sign(speed) * (headings[index] - heading - 0.5 * turn)
        inputs[index] = np.clip([throttle, steering], -1, 1)
        states[index + 1] = rk4(partial(_boat, inputs[index]), states[index], PERIOD)
    return Episode(states + noise, inputs)


def _drag(force: float, state: Array) -> Array:
    return np.array([state[1], force - 2 * state[1] * abs(state[1])])


def _drag_steps(seed: int, count: int) -> Episode:
    inputs, states = random_steps(np.random.default_rng([seed, 6]), count, (-1, 1), (5, 40)), np.zeros((count + 1, 2))
    for index, held in enumerate(inputs):
        states[index + 1] = rk4(partial(_drag, held), states[index], PERIOD)
    return Episode(states, inputs[:, None])
