"""From inputs to the pulses that MANUAL turns into those inputs, and back."""

import math
from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..vehicle.autopilots import ARDUROVER
from .firmware import FIRMWARES, IGNORED, NEUTRAL, Parameters

CHANNELS = 8  # that an override carries at the least
UNCHANGED_ASTERN = 3  # the PILOT_STEER_TYPE under which steering keeps its sign when the throttle is astern
Pulses = tuple[int, ...]


class Channels:
    """ArduSub scales a pulse by its channel's range. ArduRover takes out a dead zone too, and counts whole percents."""

    def __init__(self, autopilot: str, parameters: Parameters) -> None:
        self._boat, self._parameters = autopilot == ARDUROVER, parameters
        self.numbers = {name: number for name, (number, _) in FIRMWARES[autopilot].channels.items()}
        self._owed = 0.0  # of throttle, in percent: what rounding has taken from the commands so far
        self.neutral = self.pulses({})

    def pulses(self, inputs: Mapping[str, float]) -> Pulses:
        """Return the eight channels for some inputs. Those left out are neutral."""
        values, pulses = {name: min(max(inputs.get(name, 0.0), -1), 1) for name in self.numbers}, [IGNORED] * CHANNELS
        if self._boat:
            wanted = 100 * values["throttle"] + self._owed * bool(values["throttle"])
            percent = min(max(round(wanted), -100), 100)
            self._owed = min(max(wanted - percent, -1), 1)
            values["throttle"] = (percent + math.copysign(0.5, percent)) / 100 if percent else 0
            values["steering"] *= self._steering_sign(percent)
        for name, value in values.items():
            low, middle, high, dead = self._range(self.numbers[name])
            reach = (high - middle if value > 0 else middle - low) - dead
            pulse = middle + np.sign(value) * (dead + abs(value) * reach)
            pulses[self.numbers[name] - 1] = round(min(max(pulse, low), high))
        return tuple(pulses)

    def inputs(self, pulses: Pulses) -> dict[str, float]:
        """Return the inputs that MANUAL makes of some channels."""
        values = {name: float(self.stick(name, pulses[number - 1])) for name, number in self.numbers.items()}
        if self._boat:
            values["steering"] *= self._steering_sign(values["throttle"])
        return values

    def stick(self, name: str, pulses: Array | float) -> Array:
        """Return a stick's position, from -1 to 1. No pulse is NaN."""
        low, middle, high, dead = self._range(number := self.numbers[name])
        moved = np.where((np.array(pulses) > 500) & (np.array(pulses) < 2500), np.array(pulses, float) - middle, np.nan)
        size = np.maximum(np.abs(moved) - dead, 0) / np.maximum(
            np.where(moved > 0, high - middle, middle - low) - dead, 1
        )
        return np.sign(moved) * np.minimum(size, 1) * (-1 if self._parameters.get(f"RC{number}_REVERSED") else 1)

    def _steering_sign(self, throttle: float) -> int:
        return -1 if throttle < 0 and self._parameters.get("PILOT_STEER_TYPE") != UNCHANGED_ASTERN else 1

    def _range(self, number: int) -> tuple[float, float, float, float]:
        """Return the least, neutral and greatest pulse, and the dead zone."""
        low, trim, high, dead = (
            self._parameters.get(f"RC{number}_{key}", usual)
            for key, usual in (("MIN", 1100), ("TRIM", NEUTRAL), ("MAX", 1900), ("DZ", 30))
        )
        if self._boat:
            return low, trim, high, dead
        return low, (low + high) / 2 if trim <= low else trim, high, 0  # before 4.7 the throttle's trim is its least
