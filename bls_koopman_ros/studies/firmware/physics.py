"""Our physics behind the firmware, by its simulator's JSON interface. The firmware waits for each answer."""

import socket
import struct

import casadi
import numpy as np

from ...simulation.plant import Plant, Symbol
from ...simulation.rigid_body import STATES, body_to_earth
from ...simulation.sea import sea
from ...simulation.simulator import at_sea
from ...simulation.thrusters import Thrusters
from .crafts import POWER, Frame

PORT, STEP = 9002, 0.0025  # s: one turn of ArduSub's loop
DEAD_BAND, REACH = 28, 400  # microseconds from neutral
GRAVITY = 9.80665
_PULSES = struct.Struct("<4xI16H")
_ANSWER = (
    b'\n{"timestamp":%.4f,"imu":{"gyro":[%.6f,%.6f,%.6f],"accel_body":[%.5f,%.5f,%.5f]},"position":[%.5f,%.5f,%.5f],'
    b'"attitude":[%.6f,%.6f,%.6f],"velocity":[%.5f,%.5f,%.5f],"no_time_sync":%d}\n'
)


class Physics:
    """The craft is held still until it is `launched`. `energy` sums thrust to the power 1.5, over the steps."""

    def __init__(self, frame: Frame, seed: int) -> None:
        assert frame.hull
        self._hull, plant, conditions = frame.hull, frame.hull.plant, frame.conditions(seed)
        self._sea, self._count = sea(conditions, STEP), len(plant.inputs)
        self._thrusters = Thrusters(plant, conditions, STEP, [0.0] * self._count)
        self._state, self._held = np.zeros(len(plant.states) + self._count), np.zeros(self._count + 6)
        self._after, self._sensed = np.zeros_like(self._state), np.zeros(16)
        self._sensed[5] = -GRAVITY
        self._buffer, self._step = _sensing(plant, at_sea(plant, conditions, STEP)).buffer()
        for index, (given, made) in enumerate(((self._state, self._after), (self._held, self._sensed))):
            self._buffer.set_arg(index, given.data)
            self._buffer.set_res(index, made.data)
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", PORT))
        self.launched, self.real_time, self.energy = False, False, 0.0
        self._steps, self._frame = 0, -1

    def serve(self) -> None:
        """Answer the pulses that have come. A request that the firmware repeats gets the same answer."""
        data, peer = self.socket.recvfrom(128)
        frame, *pulses = _PULSES.unpack_from(data)
        if frame != self._frame:
            self._frame, self._steps = frame, self._steps + 1
            if self.launched:
                self._advance(pulses)
        self.socket.sendto(_ANSWER % (self._steps * STEP, *self._sensed[:15].tolist(), not self.real_time), peer)

    def _advance(self, pulses: list[int]) -> None:
        speeds = []
        for output in self._hull.outputs:
            moved = (pulses[abs(output) - 1] or self._hull.neutral) - self._hull.neutral
            speed = min(max(abs(moved) - DEAD_BAND, 0) / (REACH - DEAD_BAND), 1)
            speeds.append(speed if moved * output > 0 else -speed)
        self._held[: self._count], self._held[self._count :] = self._thrusters.answer(speeds), next(self._sea)
        self._step()
        self._state[:] = self._after
        self.energy += self._sensed.item(15)


def _sensing(plant: Plant, step: casadi.Function) -> casadi.Function:
    """Return the step with what the sensors feel: rates, specific force, place, attitude, velocity, and the power."""
    before, held = casadi.SX.sym("state", step.size1_in(0)), casadi.SX.sym("held", step.size1_in(1))
    after, size = step(before, held), len(plant.states)

    def motion(state: Symbol) -> tuple[Symbol, Symbol]:
        body = casadi.vertcat(*(state[plant.states.index(name)] if name in plant.states else 0 for name in STATES))
        rate = plant.derivative(state[:size], state[size:], held[-6:-3], 0)
        return body, casadi.vertcat(*(rate[plant.states.index(name)] if name in plant.states else 0 for name in STATES))

    (_, earlier), (body, rate) = motion(before), motion(after)
    force = body_to_earth(body).T @ ((rate[:3] - earlier[:3]) / STEP - casadi.DM([0, 0, GRAVITY]))
    power = casadi.sum1(casadi.fabs(after[size:]) ** (1.5 * POWER))
    return casadi.Function(
        "sensing", [before, held], [after, casadi.vertcat(body[9:], force, body[:6], rate[:3], power)]
    )
