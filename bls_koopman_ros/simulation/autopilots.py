"""The autopilots that these vehicles usually carry."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..arrays import Array, wrap
from ..control.supervision.limits import Limits
from ..koopman.plane import rotation
from ..vehicle import Vehicle, names
from . import boat, rov, ship
from .dsrv import INERTIA
from .flight import Pilot, Signals

# Depth to pitch (P, I); pitch to stern plane (P, I, D); the largest pitch command, as a share of the limit.
DEPTH_GAINS = (0.1, 0.003, 3.0, 0.2, 1.5, 0.95)
AUV_GAINS = (*DEPTH_GAINS, 3.0, 0.02, 2.0, 800.0, 300.0)  # then heading (P, I, D) and speed (P, I)
# For the level, for depth and for heading: position to speed (P), the top speed, and speed to thrust (P, I).
ROV_GAINS = (1.0, 0.6, 1.0, 0.5, 1.0, 0.5, 1.2, 0.6, 1.5, 0.8, 0.15, 0.15)

Law = Callable[[float, float, float], float]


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


class _Reference:
    """Fossen's third-order reference model, critically damped, with a limit on its speed."""

    def __init__(self, start: float, frequency: float, top_speed: float, period: float) -> None:
        self.place, self.speed, self._acceleration = start, 0.0, 0.0
        self._frequency, self._top, self._period = frequency, top_speed, period

    def advance(self, distance: float) -> None:
        """Move on by a period toward a setpoint that is `distance` away."""
        rate, period = self._frequency, self._period
        jerk = rate**3 * distance - 3 * rate**2 * self.speed - 3 * rate * self._acceleration
        self.place += period * self.speed
        self.speed = min(max(self.speed + period * self._acceleration, -self._top), self._top)
        self._acceleration += period * jerk


def _placed(reference: _Reference, mass: float, damping: float, poles: float, period: float, wraps: bool) -> Law:
    """Return Fossen's PID by pole placement, critically damped: (position, rate, setpoint) -> force."""
    total = 0.0

    def law(position: float, rate: float, setpoint: float) -> float:
        nonlocal total
        error, distance = position - reference.place, setpoint - reference.place
        error, distance = (wrap(error), wrap(distance)) if wraps else (error, distance)
        force = -mass * poles**2 * (error + poles / 10 * total) - (2 * mass * poles - damping) * (
            rate - reference.speed
        )
        total += period * error
        reference.advance(distance)
        return force

    return law


def pole_placement(vehicle: Vehicle, depth: float) -> Pilot:
    """The DSRV autopilot of Fossen's Python Vehicle Simulator: poles at 1 rad/s, behind a reference model of
    0.2 rad/s and at most 1 m/s."""
    fin = _placed(_Reference(depth, 0.2, 1.0, vehicle.period), INERTIA[0, 0], 0.0, 1.0, vehicle.period, False)
    return _within_limits(vehicle, lambda now, wanted: [fin(now["depth"], now["heave_rate"], wanted["depth"])])


def boat_autopilot(vehicle: Vehicle, start: Signals) -> Pilot:
    """The same source's for the Otter: poles at 2.5 rad/s behind 0.5 rad/s and 10 degrees/s, at 120 N of thrust."""
    reference = _Reference(start["heading"], 0.5, math.radians(10), vehicle.period)
    moment = _placed(reference, boat.INERTIA[2], boat.DAMPING[2], 2.5, vehicle.period, True)

    def law(now: Signals, wanted: Signals) -> list[float]:
        thrusts = 60 + np.array([0.5, -0.5]) * moment(now["heading"], now["yaw_rate"], wanted["heading"]) / boat.ARM
        return (np.sign(thrusts) * np.sqrt(np.abs(thrusts) / boat.AHEAD)).tolist()

    return _within_limits(vehicle, law)


def ship_autopilot(vehicle: Vehicle, start: Signals) -> Pilot:
    """The same source's for its ships, here with poles at 0.2 rad/s behind 0.08 rad/s and 1 degree/s."""
    reference = _Reference(start["heading"], 0.08, math.radians(1), vehicle.period)
    rudder = _placed(reference, ship.LAG / ship.GAIN, 1 / ship.GAIN, 0.2, vehicle.period, True)
    return _within_limits(vehicle, lambda now, wanted: [rudder(now["heading"], now["yaw_rate"], wanted["heading"])])


def auv_autopilot(vehicle: Vehicle, start: Signals) -> Pilot:
    """The untuned cascade, with depth and heading behind reference models of 0.2 rad/s."""
    pilot = cascade(vehicle, np.array(AUV_GAINS))
    depth, heading = (
        _Reference(start[name], 0.2, top, vehicle.period) for name, top in (("depth", 0.4), ("heading", 0.1))
    )

    def smoothed(now: Signals, wanted: Signals) -> Mapping[str, float]:
        depth.advance(wanted["depth"] - depth.place)
        heading.advance(wrap(wanted["heading"] - heading.place))
        return pilot(now, {**wanted, "depth": depth.place, "heading": heading.place})

    return smoothed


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


def rov_cascade(vehicle: Vehicle, gains: Sequence[float] | Array = ROV_GAINS) -> Pilot:
    """Position commands a limited speed, and speed the mixer's axes. It also levels the vehicle, if it can.

    With no setpoint for north and east, it leaves the forward and lateral axes alone.
    """
    groups = np.reshape(gains, (3, 4))[[0, 0, 1, 2]]
    loops = [_Loop(proportional, integral, -1, 1, vehicle.period) for _, _, proportional, integral in groups]

    def law(now: Signals, wanted: Signals) -> list[float]:
        away = [wanted.get(name, now[name]) - now[name] for name in ("north", "east", "depth", "heading")]
        speeds = groups[:, 0] * [*(rotation(-now["heading"]) @ away[:2]), away[2], wrap(away[3])]
        speeds /= np.maximum([np.hypot(*speeds[:2])] * 2 + np.abs(speeds[2:]).tolist(), groups[:, 1]) / groups[:, 1]
        rates = [now[name] for name in ("speed", "sway_rate", "heave_rate", "yaw_rate")]
        axes = np.array([loop(speed - rate) for loop, speed, rate in zip(loops, speeds, rates, strict=True)])
        axes[:2] *= "north" in wanted
        if len(vehicle.inputs) == len(axes):
            return axes.tolist()
        levelling = [-0.4 * now[name] - 0.08 * now[f"{name}_rate"] for name in ("roll", "pitch")]
        if len(vehicle.inputs) == len(rov.ALL_AXES):  # with ArduSub's gains, which need a quick loop
            return [*axes, *(-0.135 * (6 * now[name] + now[f"{name}_rate"]) for name in ("roll", "pitch"))]
        return (rov.MIXER @ axes + levelling @ rov.SIGNS[3:5]).tolist()

    return _within_limits(vehicle, law)
