"""Flying the controller against its own model, before anyone dives."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..control.controller import Controller
from ..koopman.model import KoopmanModel
from ..koopman.tangent import Tangent
from ..vehicle import State, Vehicle, names

LENGTH = 5  # horizons that a step is given


@dataclass(frozen=True)
class Rehearsal:
    """One tracked signal's step from `start` to `target`, with the states (k, n) and commands (k, m) that followed."""

    state: State
    start: float
    target: float
    states: Array
    commands: Array
    failures: int


def rehearse(model: KoopmanModel, vehicle: Vehicle, sizes: dict[str, float]) -> list[Rehearsal]:
    """Step each tracked signal in turn from the training data's mean, by its entry in `sizes` or by a fair amount."""
    controller, data, count = Controller(model, vehicle), model.statistics, len(vehicle.states)
    tangent, mean, rehearsals = Tangent(model), data.mean[:count], []
    home = {
        state.name: min(max(value, state.min), state.max)
        for state, value in zip(vehicle.states, mean.tolist(), strict=True)
        if state.name in vehicle.controller.track
    }
    for index, state in ((index, state) for index, state in enumerate(vehicle.states) if state.name in home):
        clipped = state.invariant and np.isfinite(controller.tuning.error_limit[index])
        span = np.inf if clipped else (data.high - data.low)[index] / 5
        size = sizes.get(state.name) or float(
            f"{min(controller.tuning.error_limit[index] / 3, span, 1.5 if state.wraps else np.inf):.1g}"
        )
        start = home[state.name]
        if state.name not in sizes and start + size > state.max:
            size = max(state.max - start, -size, state.min - start, key=abs) if start - size < state.min else -size
        inputs = dict(zip(model.input_names, data.mean[count:].tolist(), strict=True))
        augmented, rows, failures = model.first_augmented(mean, data.mean[count:]), [], 0
        steps = min(max(LENGTH * controller.tuning.horizon, round(10 * controller.tuning.response), 200), 6000)
        if not controller.tuning.observer:  # the paper's horizon is far shorter than its response
            steps = 3000
        controller.reset()
        for step in range(-steps // 3, steps):  # the steps before zero bring it to trim
            measured = {**inputs, **dict(zip(model.state_names, augmented[:count].tolist(), strict=True))}
            command = controller.step(measured, {**home, state.name: start + size * (step >= 0)})
            inputs.update(command.inputs)
            failures += not command.ok
            if step >= 0:
                rows.append([*augmented[:count], *(inputs[name] for name in names(vehicle.controlled))])
            transition, constant = tangent.at(augmented)
            augmented = transition @ augmented + constant + tangent.input_matrix @ np.array(list(inputs.values()))
        states, commands = np.hsplit(np.array(rows), [count])
        rehearsals.append(Rehearsal(state, start, start + size, states, commands, failures))
    return rehearsals
