"""A vehicle's true equations, written once in CasADi, and their integration."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import casadi

from ..arrays import Array

Symbol = Any  # a CasADi expression; CasADi has no usable type for these


@dataclass(frozen=True)
class Plant:
    """A vehicle: `derivative(state, actuators, current, trim)` and how its state is reported.

    `current` is the water's velocity (north, east, down) in m/s, and `trim` is the weight in water as a
    share of the displacement. `motion(state)` gives Fossen's eta and nu: the pose in north-east-down
    axes, and the body velocity in forward-right-down axes.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    derivative: Callable[[Symbol, Symbol, Symbol, Symbol], Symbol]
    motion: Callable[[Array], Array]
    motors: dict[str, float] = field(default_factory=dict)  # the inputs that are not fins, and the top of each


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
