"""From the thrusters' pulses back to the mixer's inputs. These are what acted, in any mode and any release.

The factors are those of ArduPilot's AP_Motors6DOF and AP_MotorsUGV.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..vehicle.autopilots import ARDUSUB
from .firmware import NEUTRAL, Parameters

OUTPUTS = 16
FIRST_MOTOR, LEFT, RIGHT = 33, 73, 74  # values of SERVOn_FUNCTION
_HORIZONTAL: dict[str, tuple[int, ...]] = {"yaw": (1, -1, -1, 1), "forward": (-1, -1, 1, 1), "lateral": (1, -1, 1, -1)}
FRAMES: dict[int, dict[str, tuple[int, ...]]] = {  # by FRAME_CONFIG: each input's factor in each motor
    1: _HORIZONTAL | {"heave": (0, 0, 0, 0, -1, -1), "roll_command": (0, 0, 0, 0, 1, -1)},
    2: _HORIZONTAL
    | {
        "heave": (0, 0, 0, 0, -1, -1, -1, -1),
        "roll_command": (0, 0, 0, 0, 1, -1, 1, -1),
        "pitch_command": (0, 0, 0, 0, -1, -1, 1, 1),
    },
}
PARAMETERS = (
    *("FRAME_CONFIG", "MOT_PWM_MIN", "MOT_PWM_MAX", "MOT_THST_EXPO", "MOT_THR_MIN", "MOT_THST_ASYM"),
    "MOT_SLEWRATE",
    *(f"MOT_{motor}_DIRECTION" for motor in range(1, 9)),
    *(f"SERVO{n}_{key}" for n in range(1, OUTPUTS + 1) for key in ("FUNCTION", "MIN", "MAX", "TRIM", "REVERSED")),
)


@dataclass(frozen=True)
class Mixer:
    """`outputs` are the servo outputs of the motors, counted from 1. `factors` is (motors, inputs)."""

    names: tuple[str, ...]
    outputs: tuple[int, ...]
    factors: Array
    ranges: Array  # (motors, 3): the least, neutral and greatest pulse
    signs: Array
    expo: float = 0.0
    least: float = 0.0  # the share of a pulse that any thrust begins at
    astern: float = 1.0  # the gain on thrust astern
    slew: float = 0.0  # of the throttle, a second; 0 for no limit

    def demands(self, pulses: Array) -> Array:
        """Return what the mixer asked of each motor, from pulses (..., motors). No pulse is NaN."""
        low, middle, high = self.ranges.T
        pulses = np.where((pulses > 500) & (pulses < 2500), pulses, np.nan)
        share = self.signs * (pulses - middle) / np.maximum(np.where(pulses > middle, high - middle, middle - low), 1)
        size = (1 - self.expo) * np.abs(share) + self.expo * share**2
        return np.maximum(size - self.least, 0) / (1 - self.least) * np.where(share < 0, -1 / self.astern, 1)

    def inputs(self, pulses: Array) -> Array:
        """Return the inputs (..., inputs) that come nearest to some pulses. The factors' columns are orthogonal."""
        return self.demands(pulses) @ (self.factors / np.sum(self.factors**2, axis=0))

    def explains(self, pulses: Array) -> bool:
        """Return whether this mixer could have made some pulses (k, motors), allowing for motors at their limits."""
        demands = self.demands(pulses)
        left = demands - self.inputs(pulses) @ self.factors.T
        return bool(np.isfinite(left).any() and np.nansum(left**2) <= 0.05 * np.nansum(demands**2))


def mixer_of(autopilot: str, parameters: Parameters) -> Mixer | None:
    """Return the mixer that the parameters describe, if it is a known one."""
    functions = {parameters.get(f"SERVO{output}_FUNCTION"): output for output in range(OUTPUTS, 0, -1)}
    return (_sub if autopilot == ARDUSUB else _boat)(parameters, functions)


def _sub(parameters: Parameters, functions: dict[float | None, int]) -> Mixer | None:
    if not (frame := FRAMES.get(round(parameters.get("FRAME_CONFIG", -1)))):
        return None
    motors = range(len(frame["heave"]))
    pulses = parameters.get("MOT_PWM_MIN") or 1100, NEUTRAL, parameters.get("MOT_PWM_MAX") or 1900
    return Mixer(
        tuple(frame),
        tuple(functions.get(FIRST_MOTOR + motor, motor + 1) for motor in motors),
        np.array([np.pad(row, (0, len(motors) - len(row))) for row in frame.values()], float).T,
        np.tile(pulses, (len(motors), 1)),
        np.array([parameters.get(f"MOT_{motor + 1}_DIRECTION", 1) for motor in motors]),
    )


def _boat(parameters: Parameters, functions: dict[float | None, int]) -> Mixer | None:
    if not functions.keys() >= {LEFT, RIGHT}:
        return None
    outputs, usual = (functions[LEFT], functions[RIGHT]), {"MIN": 1100, "TRIM": NEUTRAL, "MAX": 1900}
    return Mixer(
        ("throttle", "steering"),
        outputs,
        np.array([[1.0, 1], [1, -1]]),
        np.array(
            [[parameters.get(f"SERVO{output}_{key}", value) for key, value in usual.items()] for output in outputs]
        ),
        np.array([-1 if parameters.get(f"SERVO{output}_REVERSED") else 1 for output in outputs]),
        parameters.get("MOT_THST_EXPO", 0),
        min(parameters.get("MOT_THR_MIN", 0), 20) / 100,
        max(parameters.get("MOT_THST_ASYM", 1), 1),
        max(parameters.get("MOT_SLEWRATE", 0), 0) / 100,
    )
