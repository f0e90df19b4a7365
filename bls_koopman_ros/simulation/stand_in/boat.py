"""The stand-in for ArduRover. Its failsafes follow Rover's failsafe.cpp, radio.cpp and ekf_check.cpp."""

import math

import numpy as np

from ...ardupilot.channels import CHANNELS, Channels
from ...ardupilot.firmware import FIRMWARES, IGNORED, NEUTRAL
from ...ardupilot.link import Message
from ...ardupilot.mixers import LEFT, RIGHT
from ...arrays import Array
from ...vehicle.autopilots import ARDUROVER
from ..presets import STUDIED
from .autopilot import COMMON, TICK, Autopilot

ROVER, AUTO, RTL = FIRMWARES[ARDUROVER], 10, 11
QUIET = 0.5  # s with no input, which is a failure of the radio
PARAMETERS = COMMON | {
    "FS_THR_ENABLE": 2,
    "FS_GCS_ENABLE": 0,
    "FS_ACTION": 2,
    "FS_TIMEOUT": 1.5,
    "PILOT_STEER_TYPE": 3,
    "SERVO1_FUNCTION": LEFT,
    "SERVO3_FUNCTION": RIGHT,
}


class BoatStandIn(Autopilot):
    """The twin-propeller boat. Any mode but MANUAL stops its motors. `radio` has a receiver's channels, if any."""

    def __init__(self, seed: int = 0, system: int = 1) -> None:
        preset = next(preset for preset in STUDIED if preset.name == "boat")
        simulator = preset.simulator({"speed": 0, "left": 0, "right": 0}, seed=seed, period=TICK)
        self.radio: list[int] | None = None
        self._overrides, self._motors, self._failing = [0] * CHANNELS, np.zeros(2), math.inf
        super().__init__(ROVER, simulator, PARAMETERS, system)

    def set_mode(self, mode: int) -> bool:
        return (self.has_position or mode in (ROVER.manual, ROVER.hold)) and super().set_mode(mode)

    def _override(self, pulses: list[int]) -> None:
        if set(pulses) != {IGNORED}:
            self._overrides = [old if new == IGNORED else new for old, new in zip(self._overrides, pulses, strict=True)]
            self.last_input = self.time

    def _sticks(self, message: Message) -> dict[str, float]:
        return {"steering": message.y / 1e3, "throttle": message.z / 1e3}

    def _check_failsafes(self) -> None:
        """A link's failsafe waits FS_TIMEOUT, and does not begin in HOLD or RTL."""
        radio, station = (self.parameters[f"FS_{name}_ENABLE"] for name in ("THR", "GCS"))
        name, setting = ("GCS", station) if self._station_is_lost() else ("Radio", radio)
        failing = self._station_is_lost() or self._radio_is_lost()
        self._failing = min(self._failing, self.time) if failing else math.inf
        due = self.time - self._failing > self.parameters["FS_TIMEOUT"]
        lasts = due and (self.mode not in (ROVER.hold, RTL) or "link" in self.failsafes)
        if self._begins("link", lasts, f"{name} Failsafe") and not (self.mode == AUTO and setting == 2):
            self._act(round(self.parameters["FS_ACTION"]))
        if self._begins("filter", not self.has_position, "EKF variance") and self.mode != ROVER.manual:
            self.set_mode(ROVER.hold)

    def _radio_is_lost(self) -> bool:
        return bool(self.parameters["FS_THR_ENABLE"]) and not self.radio and self.time - self.last_input > QUIET

    def _on_low_battery(self, action: int) -> None:
        self._act(action)

    def _act(self, action: int) -> None:
        if action and not (action == 1 and self.set_mode(RTL)):
            self.set_mode(ROVER.hold)

    def _command(self) -> Array:
        """With no receiver, an override that has lapsed stays on its channel."""
        if self.time - self.last_input > self.parameters["RC_OVERRIDE_TIME"]:
            self._overrides = [0] * CHANNELS
        self.receiver_channels = len(self.radio or ())
        self.channels = [new or old for new, old in zip(self._overrides, self.radio or self.channels, strict=True)]
        sticks = Channels(ARDUROVER, self.parameters).inputs(tuple(self.channels))
        driven = self.armed and self.mode == ROVER.manual and not self._radio_is_lost()
        self._motors = np.clip(sticks["throttle"] + np.array([1, -1]) * sticks["steering"], -1, 1) * driven
        return self._motors * self.simulator.plant.tops

    def _outputs(self) -> list[int]:
        left, right = np.round(NEUTRAL + 400 * self._motors).astype(int).tolist()
        return [left, 0, right, *[0] * 5]
