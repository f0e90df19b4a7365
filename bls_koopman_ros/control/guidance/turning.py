"""How a cruising craft turns, by its model."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..effects import in_effects
from ..mpc.tuning.responses import step_responses
from ..mpc.tuning.rules import Tuning
from ..scales import dead_levels, half_ranges

AT_REST = 0.25  # of its rate of turn under way. With no way on, a rudder has none of it, and two propellers have all


@dataclass(frozen=True)
class Turning:
    """Lengths are in the plane's unit, and times in seconds."""

    speed: float  # as recorded, on average
    radius: float  # of its tightest turn at that speed
    pivot: float  # how far ahead of its position lies the point that does not slip sideways in a turn
    response: float  # of the heading's loop
    speed_state: int | None  # the tracked state that is its speed
    stops: bool  # else it must keep way
    steers_at_rest: bool

    @classmethod
    def of(cls, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning) -> "Turning":
        """Put the inputs hard over each way, from the recording's mean, but only as far as the plan may."""
        assert model.plane
        (x, y, heading), data, count = model.plane, model.statistics, len(model.state_names)
        file, vehicle, steps = vehicle, in_effects(model, vehicle), tuning.natural_horizon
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
        moves = _steady_rates(model, data.mean[:count], data.mean[count:], inputs)
        speed = max(abs(moves[0, x]), 0.1 * data.motion[x] / model.period, 1e-6)
        turning, slipping = moves[1, [heading, y]] - moves[2, [heading, y]]
        response = model.period * (tuning.response + vehicle.delay_steps)
        radius = float(np.clip(2 * speed / (abs(turning) + 1e-9), speed * response, 20 * speed * steps * model.period))
        pivot = float(np.clip(-slipping / (turning or 1), -radius / 2, radius / 2))
        state = _speed_state(model, vehicle, speed)
        stops = steers_at_rest = state is not None and _can_stop(model, file)
        if stops:  # try the same helm with no way on
            still, idle = data.mean[:count].copy(), data.mean[count:].copy()
            still[state], idle[controlled] = 0, dead_levels(vehicle)
            inputs += idle - data.mean[count:]
            inputs[..., controlled] = inputs[..., controlled].clip(low, high)
            rates = _steady_rates(model, still, idle, inputs[1:])[:, heading] * [1, -1] * np.sign(turning)
            steers_at_rest = bool(rates.min() > AT_REST * abs(turning) / 2)
        return cls(float(speed), radius, pivot, response, state, stops, steers_at_rest)


def _steady_rates(model: KoopmanModel, state: Array, before: Array, inputs: Array) -> Array:
    """Return each state's rate over the second half of some runs (runs, steps, m), which follow the inputs `before`."""
    start = np.tile(model.first_augmented(state, before), (len(inputs), 1))
    with np.errstate(all="ignore"):
        late = model.roll(start, inputs)[:, (inputs.shape[1] - 1) // 2 :]
        return np.nan_to_num(np.diff(late, axis=1).mean(axis=1)) / model.period


def _speed_state(model: KoopmanModel, vehicle: Vehicle, speed: float) -> int | None:
    """The model may put the motion down to the thrust instead. Then it is the state that was as large, on average."""
    assert model.plane
    data, count = model.statistics, len(model.state_names)
    tracked = np.array([bool(vehicle.controller.track.get(name)) for name in model.state_names]) & ~model.invariant
    means = data.mean[:count] / speed
    shares = (
        np.maximum(np.abs(data.slope[model.plane.x, :count]) / model.period, np.minimum(means, 2 - means)) * tracked
    )
    shares += tracked & [state.name == "speed" and vehicle.supplies(state) for state in vehicle.states]
    return int(shares.argmax()) if shares.max() > 0.5 else None


def _can_stop(model: KoopmanModel, vehicle: Vehicle) -> bool:
    """Its limits must let its propellers stop, and it must not hold its depth by fins."""
    dives = any(
        state.invariant and vehicle.controller.track.get(state.name) and index not in vehicle.plane_states
        for index, state in enumerate(vehicle.states)
    )
    levels = zip(vehicle.controlled, dead_levels(vehicle), strict=True)
    return all(one.min <= dead <= one.max for one, dead in levels) and bool(model.coverage.tilts.any() or not dives)
