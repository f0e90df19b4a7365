"""A plant with real actuators and sensors: lag, stall, rate limit, delay, time-out, noise and dropouts."""

from collections import deque
from collections.abc import Callable
from functools import cached_property
from itertools import islice

import casadi
import numpy as np

from ..arrays import Array, wrap
from .conditions import Conditions
from .plant import Plant, Symbol, on_arrays, stepper
from .sea import sea, steady_sea
from .thrusters import Thrusters

STEP = 0.01  # s, of the RK4 integration


def actuated(plant: Plant, conditions: Conditions, step: float = STEP, hard: bool = True) -> casadi.Function:
    """Return one RK4 step of [state, actuators] under a command, in steady water. `hard=False` has no rate limit."""
    derivative, count = _derivative(plant, conditions, step, hard), len(plant.tops)
    steady = casadi.DM(steady_sea(conditions))
    return stepper(lambda state, command: derivative(state, command, steady), len(plant.states) + count, count, step)


def at_sea(plant: Plant, conditions: Conditions, step: float = STEP) -> casadi.Function:
    """Return one RK4 step of [state, actuators] under [command, current, pull]."""
    derivative, count = _derivative(plant, conditions, step, True), len(plant.tops)
    return stepper(
        lambda state, held: derivative(state, held[:count], held[count:]), len(plant.states) + count, count + 6, step
    )


def _derivative(plant: Plant, conditions: Conditions, step: float, hard: bool) -> Callable[..., Symbol]:
    size, spins = len(plant.states), plant.tops > 0
    lags = np.where(spins, conditions.propeller_lag, conditions.fin_lag)
    rates = np.where(spins, np.inf, (hard and conditions.fin_rate) or np.inf)
    instant = casadi.DM(((lags == 0) & np.isinf(rates)).astype(float))

    def derivative(state: Symbol, command: Symbol, sea: Symbol) -> Symbol:
        moving = (command - state[size:]) / np.maximum(lags, step)
        acting = instant * command + (1 - instant) * state[size:]
        rate = plant.derivative(state[:size], acting, sea[:3], conditions.trim)
        if plant.pulled:
            rate += plant.pulled(state[:size], sea[3:])
        return casadi.vertcat(rate, casadi.fmin(casadi.fmax(moving, -rates), rates))

    return derivative


class Simulator:
    """Advances a plant one period at a time. The same seed and commands give the same run."""

    def __init__(self, plant: Plant, conditions: Conditions, start: Array, actuators: Array | None = None) -> None:
        self.plant, self.conditions = plant, conditions
        self.ticks = 0
        self._substeps = max(1, round(conditions.period / STEP))
        self._command = np.zeros(len(plant.inputs)) if actuators is None else actuators
        self._commanded = 0
        self.full_state = np.concatenate([start, plant.mixed(self._command)])
        self._sea = sea(conditions, STEP)
        self._thrusters = Thrusters(plant, conditions, STEP, plant.mixed(self._command).tolist())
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
        commands = self.plant.mixed(np.array([self._in_flight.popleft() for _ in range(self._substeps)]))
        if not self._thrusters.ideal:
            commands = np.array([self._thrusters.answer(row) for row in commands.tolist()])
        self.full_state = self._integrated(commands, np.array(list(islice(self._sea, self._substeps))))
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

    def _integrated(self, commands: Array, sea: Array) -> Array:
        """Return [state, actuators] after a period, given the command and the sea of each of its steps."""
        return self._stepper(self.full_state, np.hstack([commands, sea]))

    @cached_property
    def _stepper(self) -> Callable[..., Array]:
        return on_arrays(at_sea(self.plant, self.conditions).fold(self._substeps))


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
