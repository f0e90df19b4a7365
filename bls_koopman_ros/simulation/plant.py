"""A vehicle's true equations, written once in CasADi, and their integration."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import casadi
import numpy as np

from ..arrays import Array

Symbol = Any  # a CasADi expression; CasADi has no usable type for these


@dataclass(frozen=True)
class Plant:
    """A vehicle: `derivative(state, actuators, current, trim)` and how its state is reported.

    `current` is the water's velocity (north, east, down) in m/s, and `trim` is the weight in water as a
    share of the displacement. `motion(state)` gives Fossen's eta and nu: the pose in north-east-down
    axes, and the body velocity in forward-right-down axes. `pulled(state, force)` is what a force on the
    stern, in N along the world's axes, adds to the derivative. With a `mixer`, the actuators are its thrusters.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    derivative: Callable[[Symbol, Symbol, Symbol, Symbol], Symbol]
    motion: Callable[[Array], Array]
    motors: dict[str, float] = field(default_factory=dict)  # the inputs that are not fins, and the top of each
    pulled: Callable[[Symbol, Symbol], Symbol] | None = None
    mixer: Array | None = None  # (thrusters, inputs)
    dead_band: float = 0.0  # of a motor's command

    @property
    def tops(self) -> Array:
        """The top command of each actuator that is a motor, and zero for a fin."""
        tops = np.array([self.motors.get(name, 0.0) for name in self.inputs])
        return tops if self.mixer is None else np.full(len(self.mixer), tops.max())

    def mixed(self, inputs: Array) -> Array:
        """Return the actuators' commands for some inputs (..., inputs)."""
        return inputs if self.mixer is None else inputs @ self.mixer.T


def on_the_surface(heading: Symbol, speed: Symbol, sway: Symbol, current: Symbol) -> Symbol:
    """Return the rate of (north, east)."""
    sine, cosine = casadi.sin(heading), casadi.cos(heading)
    return casadi.vertcat(speed * cosine - sway * sine, speed * sine + sway * cosine) + current[:2]


def rk4(derivative: Callable[[Symbol], Symbol], state: Symbol, step: float) -> Symbol:
    """Take one classical Runge-Kutta step, on numbers or on symbols."""
    first = derivative(state)
    second = derivative(state + step / 2 * first)
    third = derivative(state + step / 2 * second)
    fourth = derivative(state + step * third)
    return state + step / 6 * (first + 2 * second + 2 * third + fourth)


def stepper(derivative: Callable[[Symbol, Symbol], Symbol], states: int, inputs: int, step: float) -> casadi.Function:
    """Return the function (state, inputs) -> state one RK4 step later. It takes many columns at once too."""
    state, held = casadi.SX.sym("state", states), casadi.SX.sym("inputs", inputs)
    return casadi.Function("step", [state, held], [rk4(lambda now: derivative(now, held), state, step)])


def on_arrays(function: casadi.Function) -> Callable[..., Array]:
    """Wrap a function that gives one dense column. An array's rows are the columns of its argument.

    CasADi reads the arrays where they lie: converting them would take longer than most vehicles' equations do.
    """
    buffer, evaluate = function.buffer()
    size = function.numel_out(0)

    def call(*arguments: Array) -> Array:
        arrays, result = [np.ascontiguousarray(argument, float) for argument in arguments], np.empty(size)
        for index, array in enumerate(arrays):
            buffer.set_arg(index, array.data)
        buffer.set_res(0, result.data)
        evaluate()
        return result

    return call
