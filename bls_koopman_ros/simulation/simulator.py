"""A plant with real actuators and sensors: lag, rate limit, delay, time-out, noise and dropouts."""

from collections import deque
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from ..arrays import Array, wrap
from .plant import Plant, Symbol, stepper

STEP = 0.01  # s, of the RK4 integration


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


def actuated(plant: Plant, conditions: Conditions, step: float = STEP, hard: bool = True) -> casadi.Function:
    """Return one RK4 step of [state, actuators] under a command. `hard=False` leaves out the rate limit."""
    size, current = len(plant.states), [conditions.current_north, conditions.current_east, conditions.current_down]
    spins = np.array([name in plant.motors for name in plant.inputs])
    lags = np.where(spins, conditions.propeller_lag, conditions.fin_lag)
    rates = np.where(spins, np.inf, (hard and conditions.fin_rate) or np.inf)
    instant = casadi.DM(((lags == 0) & np.isinf(rates)).astype(float))

    def derivative(state: Symbol, command: Symbol) -> Symbol:
        moving = (command - state[size:]) / np.maximum(lags, step)
        acting = instant * command + (1 - instant) * state[size:]
        return casadi.vertcat(
            plant.derivative(state[:size], acting, casadi.DM(current), conditions.trim),
            casadi.fmin(casadi.fmax(moving, -rates), rates),
        )

    return stepper(derivative, size + len(lags), len(lags), step)


class Simulator:
    """Advances a plant one period at a time. The same seed and commands give the same run."""

    def __init__(self, plant: Plant, conditions: Conditions, start: Array, actuators: Array | None = None) -> None:
        self.plant, self.conditions = plant, conditions
        self.ticks = 0
        self._substeps = max(1, round(conditions.period / STEP))
        self._command = np.zeros(len(plant.inputs)) if actuators is None else actuators
        self._commanded = 0
        self.full_state = np.concatenate([start, self._command])
        self._in_flight = deque([self._command] * round(conditions.command_delay / STEP))
        self._limits = np.array([plant.motors.get(name, conditions.fin_limit) for name in plant.inputs])
        self._rng = np.random.default_rng(conditions.seed)
        kinds = [conditions.position_noise, conditions.angle_noise, conditions.velocity_noise, conditions.rate_noise]
        self._kept = np.exp(-conditions.period / conditions.noise_time) if conditions.noise_time else 0.0
        self._errors = np.zeros(len(start))
        self._noise = np.array(
            [np.repeat(kinds, 3) @ (plant.motion(unit) - plant.motion(0 * unit)) for unit in np.eye(len(start))]
        )

    @property
    def time(self) -> float:
        return self.ticks * STEP

    @property
    def state(self) -> Array:
        return self.full_state[: len(self.plant.states)]

    def command(self, values: Array) -> None:
        """Take a command. One that is not finite is ignored, as a driver should."""
        if np.isfinite(values).all():
            self._command, self._commanded = np.clip(values, -self._limits, self._limits), self.ticks

    def advance(self) -> None:
        """Integrate over one period."""
        if 0 < self.conditions.command_timeout <= (self.ticks - self._commanded) * STEP:
            self._command = np.zeros_like(self._command)
        self._in_flight.extend([self._command] * self._substeps)
        commands = np.array([self._in_flight.popleft() for _ in range(self._substeps)])
        self.full_state = self._integrated(commands)
        self.ticks += self._substeps

    def measure(self) -> Array | None:
        """Return the state as the sensors give it, or None in a dropout."""
        self._errors *= self._kept
        self._errors += (1 - self._kept**2) ** 0.5 * self._rng.standard_normal(len(self._noise))
        measured = self.state + self._noise * self._errors
        if "heading" in self.plant.states:
            heading = self.plant.states.index("heading")
            measured[heading] = wrap(measured[heading])
        return None if self._rng.random() < self.conditions.dropout else measured

    def _integrated(self, commands: Array) -> Array:
        """Return [state, actuators] after a period, given the command of each of its steps."""
        return self._stepper(self.full_state, commands.T).full()[:, 0]

    @cached_property
    def _stepper(self) -> casadi.Function:
        return actuated(self.plant, self.conditions).fold(self._substeps)


def random_runs(step: casadi.Function, limit: float, runs: int, length: int, seed: int) -> tuple[Array, Array]:
    """Return the paper's data: states (runs, length + 1, n) from starts in [-1, 1], and uniform random inputs."""
    rng = np.random.default_rng(seed)
    starts = rng.uniform(-1, 1, (runs, step.size1_in(0)))
    inputs = rng.uniform(-limit, limit, (runs, length, step.size1_in(1)))
    return run_open_loop(step, starts, inputs), inputs


def run_open_loop(step: casadi.Function, starts: Array, inputs: Array) -> Array:
    """Return the states (runs, length + 1, n) that follow from starts and inputs (runs, length, m)."""
    whole = step.mapaccum(inputs.shape[1])
    return np.array(
        [np.vstack([start, whole(start, run.T).full().T]) for start, run in zip(starts, inputs, strict=True)]
    )
