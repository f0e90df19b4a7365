"""The autopilots that these vehicles usually carry, and their tuning."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from ..arrays import Array, wrap
from ..control.supervision.limits import Limits
from ..simulation.dsrv import INERTIA
from ..simulation.flight import Pilot, Signals
from ..vehicle import Vehicle, names

# Depth to pitch (P, I); pitch to stern plane (P, I, D); the largest pitch command, as a share of the limit.
DEPTH_GAINS = (0.1, 0.003, 3.0, 0.2, 1.5, 0.95)
AUV_GAINS = (*DEPTH_GAINS, 3.0, 0.02, 2.0, 800.0, 300.0)  # then heading (P, I, D) and speed (P, I)


class _Loop:
    """A PI term whose integral stops while the output is at a limit."""

    def __init__(self, proportional: float, integral: float, low: float, high: float, period: float) -> None:
        self._gains, self._low, self._high, self._sum = (proportional, integral * period), low, high, 0.0

    def __call__(self, error: float, extra: float = 0.0) -> float:
        output = self._gains[0] * error + self._sum + extra
        if self._low < output < self._high:
            self._sum += self._gains[1] * error
        return min(max(output, self._low), self._high)


def _within_limits(vehicle: Vehicle, law: Callable[[Signals, Signals], list[float]]) -> Pilot:
    limits = Limits(vehicle)
    sent = list(limits.neutral)

    def pilot(measured: Signals, reference: Signals) -> Signals:
        sent[:] = limits.toward(law(measured, reference), sent)
        return dict(zip(names(vehicle.controlled), sent, strict=True))

    return pilot


def pole_placement(vehicle: Vehicle, depth: float) -> Pilot:
    """The DSRV autopilot of Fossen's Python Vehicle Simulator: poles at 1 rad/s, critically damped, behind a
    third-order reference model of 0.2 rad/s and at most 1 m/s."""
    mass, period, frequency = INERTIA[0, 0], vehicle.period, 0.2
    desired, total = [depth, 0.0, 0.0], [0.0]

    def law(measured: Signals, reference: Signals) -> list[float]:
        place, speed, acceleration = desired
        error = measured["depth"] - place
        fin = -mass * (error + 2 * (measured["heave_rate"] - speed) + total[0] / 10)
        total[0] += period * error
        jerk = frequency**3 * (reference["depth"] - place) - 3 * frequency**2 * speed - 3 * frequency * acceleration
        desired[:] = (
            place + period * speed,
            min(max(speed + period * acceleration, -1), 1),
            acceleration + period * jerk,
        )
        return [fin]

    return _within_limits(vehicle, law)


def cascade(vehicle: Vehicle, gains: Array) -> Pilot:
    """Depth commands a limited pitch, and pitch the stern plane. With AUV_GAINS, heading and speed have loops too."""
    signals, period = {signal.name: signal for signal in vehicle.signals}, vehicle.period
    steepest = gains[5] * signals["pitch"].max
    depth = _Loop(gains[0], gains[1], -steepest, steepest, period)
    loops = {
        name: _Loop(gains[first], gains[first + 1], signals[name].min, signals[name].max, period)
        for name, first in (("stern_plane", 2), ("rudder", 6), ("propeller", 9))
        if name in signals
    }

    def law(measured: Signals, reference: Signals) -> list[float]:
        pitch = depth(measured["depth"] - reference["depth"])
        plane = loops["stern_plane"](measured["pitch"] - pitch, gains[4] * measured["pitch_rate"])
        if "rudder" not in loops:
            return [plane]
        rudder = loops["rudder"](wrap(reference["heading"] - measured["heading"]), -gains[8] * measured["yaw_rate"])
        return [rudder, plane, loops["propeller"](reference["speed"] - measured["speed"], 600 * reference["speed"])]

    return _within_limits(vehicle, law)


def tuned(score: Callable[[Array], float], start: tuple[float, ...], trials: int) -> Array:
    """Return the gains with the lowest score that Nelder and Mead's method finds, searching their logarithms."""
    steps = np.where(np.arange(len(start)) == 5, 0.05, math.log(2))
    simplex = np.log(start) + np.vstack([0 * steps, np.diag(steps)])
    options = {"initial_simplex": simplex, "maxfev": trials, "adaptive": True}
    return np.exp(minimize(lambda logs: score(np.exp(logs)), simplex[0], method="Nelder-Mead", options=options).x)
