"""The optional sections of the vehicle file, and the limits of what it may ask for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..arrays import to_body_axes
from .keys import choice, column_name, flag, key, named, not_negative, number, positive, series, text

MAX_STATES = 64
MAX_INPUTS = 32
MAX_NODES = 4000
MAX_LAGS = 8
MAX_DELAY_STEPS = 100
PREDICTORS = ("relifted", "lifted")
ACTIVATIONS = ("thin_plate", "tanh")
ALARMS = ("outside_data", "model_mismatch", "sensor_fault", "oscillation", "saturation", "jump")


@dataclass(frozen=True)
class ModelSettings:
    """The `model:` section. None means: choose on held-out data."""

    feature_nodes: int | None = key(number(0, MAX_NODES, whole=True))
    enhancement_nodes: int | None = key(number(0, MAX_NODES, whole=True))
    activation: str | None = key(choice(*ACTIVATIONS))
    input_lags: tuple[float, ...] | None = key(series(positive, MAX_LAGS))
    state_lags: tuple[float, ...] | None = key(series(positive, MAX_LAGS))
    input_delay: float | None = key(not_negative)
    mixer: tuple[str, ...] | None = key(series(text, 3))  # inputs that share thrusters
    ridge: float | None = key(number(1e-12, 1e6))
    horizon: int | None = key(number(1, 2000, whole=True))
    max_nodes: int = key(number(0, MAX_NODES, whole=True), 400)
    threshold: float = key(number(0, 1), 0.002)


@dataclass(frozen=True)
class ControllerSettings:
    """The `controller:` section. What is left out comes from the model and the limits."""

    track: dict[str, float] = key(named(not_negative, MAX_STATES), {})
    horizon: int | None = key(number(1, 5000, whole=True))
    effort: dict[str, float] = key(named(not_negative, MAX_INPUTS), {})
    smoothing: dict[str, float] = key(named(not_negative, MAX_INPUTS), {})
    predictor: str = key(choice(*PREDICTORS), "relifted")
    observer: bool | None = key(flag)
    delay: float = key(not_negative, 0.0)
    dither: float = key(number(0, 0.5), 0.0)
    stop_on: tuple[str, ...] = key(series(choice(*ALARMS), len(ALARMS)), ())
    adapt: bool = key(flag, False)
    level: dict[str, float] | None = key(named(positive, MAX_STATES))
    astern: float | None = key(positive)  # the most that the mixer lets a shared thruster be asked for astern


@dataclass(frozen=True)
class PlaneSettings:
    """The `plane:` section: three states, of which the motion does not depend on any."""

    x: str = key(text, "")
    y: str = key(text, "")
    heading: str = key(text, "")  # from x toward y


@dataclass(frozen=True)
class WorldVelocitySettings:
    """The `world_velocity:` section: states that are measured along the world's axes, and are wanted in the body's."""

    x: str = key(text, "")
    y: str = key(text, "")
    z: str | None = key(text)
    heading: str = key(text, "")  # from x toward y
    pitch: str | None = key(text)
    roll: str | None = key(text)

    @property
    def velocities(self) -> list[str]:
        return [name for name in (self.x, self.y, self.z) if name]

    def in_body_axes(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the velocities by name, from those and the angles by name."""
        x, y, z, heading, pitch, roll = (values[name] if name else 0.0 for name in vars(self).values())
        return dict(zip(self.velocities, to_body_axes((x, y, z), roll, pitch, heading), strict=False))


@dataclass(frozen=True)
class TableSettings:
    """The `table:` section: what a CSV file cannot say for itself."""

    time_column: str | None = key(column_name)
    time_unit: str | None = key(choice("s", "ms", "us", "ns", "rows"))
    decimal: str | None = key(choice("point", "comma"))
