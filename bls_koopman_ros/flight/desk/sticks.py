"""From a gamepad's sticks to setpoints, and to the values of spare inputs."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ...arrays import Array, wrap
from ...control.controller import Controller
from ...control.mpc.governor import top_speeds
from ...koopman.plane import rotation
from .gamepad import Sticks

PACE = 0.5  # of the recording's top speed, at full stick. The rest is for the controller to catch up with
LEASH = 3.0  # response times, at full stick, by which a setpoint may lead a vehicle that cannot keep up
BRAKING = 0.7  # response times of its motion that a released setpoint keeps ahead. At about 2 it would never stop
AT_REST = 0.05  # of the speed at full stick


class Jog:
    """Moves a position's setpoint while a stick is held. On release it stays just ahead, until the vehicle rests.

    A setpoint that was left where the stick was let go would be overrun, and the vehicle would come back to it.
    """

    def __init__(self, controller: Controller, names: list[str]) -> None:
        model, period = controller.model, controller.vehicle.period
        self.names, index = names, model.state_names.index(names[0])
        self._period, self._wraps = period, bool(model.wraps[index])
        self._speed = PACE * top_speeds(model).item(index) / period
        self._response, self._patience = controller.tuning.times.item(index) * period, controller.tuning.natural_horizon
        self._left, self._way = 0, np.zeros(len(names))  # steps in which it must come to rest; along which direction

    def step(self, push: Array, place: Array, velocity: Array, aim: Array) -> Array | None:
        """Return the next setpoint, or None to leave it."""
        if push.any():
            self._left, self._way = self._patience, push / np.linalg.norm(push)
            lead = (wrap(aim - place) if self._wraps else aim - place) + push * self._speed * self._period
            most = min(LEASH * self._response * self._speed, math.pi / 2 if self._wraps else math.inf)
            lead *= most / max(np.linalg.norm(lead), most)
        elif self._left:
            self._left = self._left - 1 if velocity @ self._way > AT_REST * self._speed else 0
            lead = BRAKING * self._response * velocity
        else:
            return None
        return wrap(place + lead) if self._wraps else place + lead

    def let_go(self) -> None:
        self._left = 0


class Helm:
    """Call `steer` at each state in flight, and `let_go` otherwise. Each returns what to ask for, by name.

    A centred stick asks for nothing, so it leaves alone what was typed.
    """

    def __init__(self, controller: Controller, setpoint: Callable[[str], float]) -> None:
        model, track, self._setpoint = controller.model, controller.vehicle.controller.track, setpoint
        groups = {"depth": ["depth"], "heading": ["heading"], "position": ["north", "east"]}
        self._jogs = {key: Jog(controller, names) for key, names in groups.items() if track.keys() >= set(names)}
        spare, self._ranges = controller.spare, dict[str, tuple[float, float, float]]()  # least, centre and most
        for name in spare.limits.keys() & {"forward", "lateral"}:
            self._ranges[name] = spare.limits[name][0], spare.homes[name], spare.limits[name][1]
        if "speed" in track:
            index, data = model.state_names.index("speed"), model.statistics
            self._ranges["speed"] = min(data.low.item(index), 0.0), 0.0, data.high.item(index)
        self._deflected: set[str] = set()

    def steer(self, sticks: Sticks, motion: Mapping[str, float]) -> dict[str, float]:
        asked, turned = self._direct(sticks), rotation(motion["heading"])
        moves = {
            "depth": ([sticks.down], [motion["heave_rate"]]),
            "heading": ([sticks.turn], [motion["yaw_rate"]]),
            "position": (turned @ [sticks.ahead, sticks.right], turned @ [motion["speed"], motion["sway_rate"]]),
        }
        for key, jog in self._jogs.items():
            place, aim = ([source(name) for name in jog.names] for source in (motion.__getitem__, self._setpoint))
            push, velocity, place, aim = np.array([*moves[key], place, aim])
            if (moved := jog.step(push, place, velocity, aim)) is not None and np.isfinite(moved).all():
                asked |= zip(jog.names, moved.tolist(), strict=True)
        return asked

    def let_go(self) -> dict[str, float]:
        """The last of a stick's values may have come after control ended, and must not wait for the next flight."""
        for jog in self._jogs.values():
            jog.let_go()
        return self._direct(Sticks())

    def _direct(self, sticks: Sticks) -> dict[str, float]:
        """Return the values that follow a stick's travel."""
        travels = {"forward": sticks.ahead, "lateral": sticks.right, "speed": sticks.ahead}
        before, self._deflected = self._deflected, {name for name in self._ranges if travels[name]}
        return {
            name: float(np.interp(travels[name], (-1, 0, 1), self._ranges[name])) for name in before | self._deflected
        }
