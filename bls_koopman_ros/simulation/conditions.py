"""The actuators, sensors and sea of a simulated run."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


def _setting(default: float, low: float, high: float, description: str) -> Any:
    return field(default=default, metadata={"range": (low, high), "description": description})


@dataclass(frozen=True)
class Conditions:
    """The actuators, sensors and sea of one run. Each is a parameter of the simulator nodes."""

    period: float = _setting(0.01, 0.01, 10.0, "s between states; a multiple of 0.01")
    fin_limit: float = _setting(np.radians(30).item(), 0.0, 1.5, "largest fin angle, rad")
    fin_lag: float = _setting(0.0, 0.0, 60.0, "time constant of the fins, s")
    fin_rate: float = _setting(0.0, 0.0, 100.0, "largest fin speed, rad/s; 0 for no limit")
    propeller_lag: float = _setting(1.0, 0.0, 60.0, "time constant of propellers and thrusters, s")
    command_delay: float = _setting(0.0, 0.0, 10.0, "s from a command to its effect")
    command_timeout: float = _setting(
        1.0, 0.0, 600.0, "s without a command until the actuators go to zero; 0 for never"
    )
    position_noise: float = _setting(0.0, 0.0, 10.0, "standard deviation of depth and position, m")
    angle_noise: float = _setting(0.0, 0.0, 1.0, "standard deviation of angles, rad")
    velocity_noise: float = _setting(0.0, 0.0, 1.0, "standard deviation of velocities, m/s")
    rate_noise: float = _setting(0.0, 0.0, 1.0, "standard deviation of angular rates, rad/s")
    dropout: float = _setting(0.0, 0.0, 0.9, "chance that a state is lost")
    current_north: float = _setting(0.0, -5.0, 5.0, "current, m/s")
    current_east: float = _setting(0.0, -5.0, 5.0, "current, m/s")
    current_down: float = _setting(0.0, -5.0, 5.0, "vertical current, m/s")
    trim: float = _setting(0.0, -0.2, 0.2, "weight in water as a share of the displacement; positive sinks")
    seed: int = _setting(0, 0, 2**31 - 1, "seed of the noise and dropouts")
    noise_time: float = _setting(0.0, 0.0, 1000.0, "s over which the sensors' noise is correlated; 0 for white")
    gust: float = _setting(0.0, 0.0, 5.0, "standard deviation of the level current, m/s; the vertical has a third")
    gust_time: float = _setting(4.0, 0.1, 1000.0, "s that a gust lasts")
    swell: float = _setting(0.0, 0.0, 5.0, "orbital speed of a swell that runs north, m/s")
    swell_period: float = _setting(7.0, 0.5, 60.0, "s")
    pull: float = _setting(0.0, 0.0, 1e4, "steady pull of a tether or the wind on the stern, toward the south-west, N")
    pull_wander: float = _setting(0.0, 0.0, 1e4, "standard deviation of the level pull, N; the vertical has a third")
    pull_time: float = _setting(6.0, 0.1, 1000.0, "s over which the pull wanders")
    stall: float = _setting(0.0, 0.0, 10.0, "s for which a thruster gives nothing, at each start or reversal")
    thruster_spread: float = _setting(0.0, 0.0, 0.9, "share by which each thruster's command may count more or less")
    thruster_fade: float = _setting(0.0, 0.0, 0.9, "share of their command that the thrusters lose in half an hour")


REAL_THRUSTERS = {"stall": 0.06, "thruster_spread": 0.07, "thruster_fade": 0.07}  # each a tenth of the thrust
HARBOUR = {"current_north": 0.08, "current_east": 0.06, "gust": 0.02, "pull": 1.5, "pull_wander": 0.7}
WINDY_HARBOUR = HARBOUR | {"pull": 4.5, "pull_wander": 2.1}
OPEN_WATER = {name: 2.5 * value for name, value in HARBOUR.items()} | {"swell": 0.03}
