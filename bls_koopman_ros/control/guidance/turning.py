"""How a cruising craft turns, by its model."""

from dataclasses import dataclass

import numpy as np

from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..effects import in_effects
from ..mpc.tuning.responses import step_responses
from ..mpc.tuning.rules import Tuning
from ..scales import half_ranges


@dataclass(frozen=True)
class Turning:
    """Lengths are in the plane's unit, and times in seconds."""

    speed: float  # as recorded, on average
    radius: float  # of its tightest turn at that speed
    pivot: float  # how far ahead of its position lies the point that does not slip sideways in a turn
    response: float  # of the heading's loop
    speed_state: int | None  # the tracked state that is its speed

    @classmethod
    def of(cls, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning) -> "Turning":
        """Put the inputs hard over each way, from the recording's mean, but only as far as the plan may."""
        assert model.plane
        (x, y, heading), data, count = model.plane, model.statistics, len(model.state_names)
        vehicle, steps = in_effects(model, vehicle), tuning.natural_horizon
        controlled, responses = (
            np.array([signal.controlled for signal in vehicle.inputs]),
            step_responses(model, vehicle).values,
        )
        half, held = half_ranges(vehicle)[controlled], tuning.allocation.held.rows
        helm = responses[:steps][-1, heading]
        helm = half * (helm - np.linalg.pinv(held * half) @ (held * half) @ helm)
        low, high = np.array([[signal.min, signal.max] for signal in vehicle.controlled]).T
        inputs = np.tile(data.mean[count:], (3, steps + 1, 1))
        for run, way in zip(inputs[1:], (helm, -helm), strict=True):
            room = np.abs(np.where(way > 0, high, low) - run[0, controlled]) / (np.abs(way) + 1e-300)
            run[:, controlled] += way * np.min(room[np.abs(way) >= 0.2 * half * np.max(np.abs(way) / half)])
        start = np.tile(model.first_augmented(data.mean[:count], data.mean[count:]), (3, 1))
        with np.errstate(all="ignore"):
            moves = (
                np.nan_to_num(np.diff(model.roll(start, inputs)[:, steps // 2 :], axis=1).mean(axis=1)) / model.period
            )
        speed = max(abs(moves[0, x]), 0.1 * data.motion[x] / model.period, 1e-6)
        turning, slipping = moves[1, [heading, y]] - moves[2, [heading, y]]
        response = model.period * (tuning.response + vehicle.delay_steps)
        radius = float(np.clip(2 * speed / (abs(turning) + 1e-9), speed * response, 20 * speed * steps * model.period))
        speeds = np.abs(data.slope[x, :count]) / model.period * (tuning.track > 0) * ~model.invariant
        pivot = float(np.clip(-slipping / (turning or 1), -radius / 2, radius / 2))
        return cls(float(speed), radius, pivot, response, int(speeds.argmax()) if speeds.max() > 0.5 else None)
