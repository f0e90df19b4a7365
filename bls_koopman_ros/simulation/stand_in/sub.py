"""The stand-in for ArduSub. Its failsafes follow ArduSub/failsafe.cpp."""

import numpy as np

from ...ardupilot.firmware import FIRMWARES, IGNORED, NEUTRAL, USUAL_YAW_GAIN
from ...ardupilot.link import Message
from ...ardupilot.mixers import FRAMES
from ...arrays import Array, wrap
from ...vehicle.autopilots import ARDUSUB
from ..presets import STUDIED
from .autopilot import COMMON, TICK, Autopilot

SUB, SURFACE = FIRMWARES[ARDUSUB], 9
PARAMETERS = COMMON | {
    "RC3_TRIM": 1100,
    "FS_PILOT_INPUT": 2,
    "FS_PILOT_TIMEOUT": 3,
    "FS_GCS_ENABLE": 2,
    "FS_LEAK_ENABLE": 1,
    "FS_EKF_ACTION": 0,
    "FRAME_CONFIG": 1,
    "ACRO_YAW_P": USUAL_YAW_GAIN,
    "JS_GAIN_DEFAULT": 0.5,
}


class StandIn(Autopilot):
    """The simulated ROV, with four axes. Any mode but MANUAL and SURFACE holds depth and heading."""

    def __init__(self, seed: int = 0, system: int = 1) -> None:
        preset = next(preset for preset in STUDIED if preset.name == "rov_mixer")
        simulator = preset.simulator({"depth": 5.0}, seed=seed, period=TICK, position_noise=0.005)
        self._inputs = dict.fromkeys(SUB.channels, 0.0)
        super().__init__(SUB, simulator, PARAMETERS, system)

    @property
    def depth(self) -> float:
        return float(self.simulator.state[2])

    def set_mode(self, mode: int) -> bool:
        super().set_mode(mode)
        if mode == SUB.manual:
            self.channels[:6] = [NEUTRAL] * 6
        elif mode == SURFACE:
            self._held[2] = 0
        return True

    def _override(self, pulses: list[int]) -> None:
        self.channels = [old if new in (0, IGNORED) else new for old, new in zip(self.channels, pulses, strict=True)]
        self.last_input = self.time

    def _sticks(self, message: Message) -> dict[str, float]:
        sticks = {"heave": 2 * message.z - 1e3, "yaw": message.r, "forward": message.x, "lateral": message.y}
        return {name: value / 1e3 for name, value in sticks.items()}

    def _check_failsafes(self) -> None:
        pilot, station, leak, filter_ = (
            self.parameters[f"FS_{name}"] for name in ("PILOT_INPUT", "GCS_ENABLE", "LEAK_ENABLE", "EKF_ACTION")
        )
        silent = self.time - self.last_input > self.parameters["FS_PILOT_TIMEOUT"]
        if self._begins("pilot", bool(pilot) and silent, "Lost manual control"):
            self.channels[:6] = [NEUTRAL] * 6
            self.armed &= pilot != 2
        lost = self._station_is_lost() and (self.armed or "station" in self.failsafes)
        if self._begins("station", lost, "MYGCS: 255, heartbeat lost"):
            self.armed &= station != 2
            if station > 2:
                self.set_mode(SUB.hold if station == 3 else SURFACE)
        if self._begins("leak", bool(leak) and "leak" in self.faults, "Leak Detected") and leak == 2:
            self.set_mode(SURFACE)
        if self._begins("depth", "depth" in self.faults, "Depth sensor error!") and self.mode != SUB.manual:
            self.set_mode(SUB.manual)
        if self._begins("filter", bool(filter_) and "fix" in self.faults and not self.has_position, "EKF bad"):
            self.armed &= filter_ != 2

    def _on_low_battery(self, action: int) -> None:
        self.failsafes.add("battery")
        self.armed &= action != 2
        if action == 3:
            self.set_mode(SURFACE)

    def _command(self) -> Array:
        inputs = {name: (self.channels[number - 1] - NEUTRAL) / 400 for name, (number, _) in SUB.channels.items()}
        if self.mode != SUB.manual:
            state, error = self.simulator.state, self.simulator.state - self._held
            inputs |= {"heave": 1.5 * error[2] + state[8], "yaw": -0.4 * wrap(error[5]) - 0.15 * state[11]}
        self._inputs = {name: float(np.clip(value, -1, 1)) * self.armed for name, value in inputs.items()}
        return np.array([self._inputs[name] for name in self.simulator.plant.inputs]) * [1, 1, -1, 1]

    def _outputs(self) -> list[int]:
        demands = sum(np.pad(row, (0, 8 - len(row))) * self._inputs[axis] for axis, row in FRAMES[1].items())
        return np.round(NEUTRAL + 400 * np.clip(demands, -1, 1)).astype(int).tolist()
