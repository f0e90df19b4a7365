"""Flying a controller against a model of its vehicle, with that model's sensor noise."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...control.controller import Controller
from ...control.scales import jitter
from ...koopman.dynamics import Dynamics
from ...koopman.model import KoopmanModel
from ...koopman.tangent import tangent_for
from ...vehicle import Vehicle

LEG = 4  # horizons that a step is given
LONGEST_LEG = 4000  # steps
HELD = 0.05  # of its step: how near a signal must stay over the last fifth of a leg
LOST = 5.0  # steps' sizes from the setpoint, at which a flight is given up


def starting_state(model: KoopmanModel, vehicle: Vehicle) -> Array:
    """Return the training data's mean, brought within the limits."""
    limits = np.array([[state.min, state.max] for state in vehicle.states]).T
    return np.clip(model.statistics.mean[: len(vehicle.states)], *limits)


@dataclass(frozen=True)
class StandIn:
    """What is flown in the vehicle's place: a rival, or the model itself, with its inputs scaled and delayed."""

    rival: Dynamics | None = None
    gain: float = 1.0
    delay: int = 0  # periods

    def start(self, model: KoopmanModel, vehicle: Vehicle) -> Callable[[list[float]], Array]:
        """Return the function from a command to the next state. It starts at the training data's mean."""
        count, rival = len(vehicle.states), self.rival
        state, trim = starting_state(model, vehicle), model.statistics.mean[count:]
        controlled, tangent = np.array([signal.controlled for signal in vehicle.inputs]), tangent_for(model)
        augmented = np.append(state, rival.memory.settled(trim)) if rival else model.first_augmented(state, trim)
        in_flight, curves = deque([trim] * (self.delay + vehicle.delay_steps)), model.curves.among(controlled)

        def advance(command: list[float]) -> Array:
            nonlocal augmented
            in_flight.append(trim.copy())
            in_flight[-1][controlled] += self.gain * (curves.effect(command) - trim[controlled])
            before = augmented[:count]
            if rival:
                augmented = rival.advance(augmented, in_flight.popleft())
            else:
                transition, constant = tangent.at(augmented)
                augmented = transition @ augmented + constant + tangent.input_matrix @ in_flight.popleft()
            if model.plane:
                augmented[:count] = model.plane.to_fixed(np.array([before, augmented[:count]]))[1]
            return augmented[:count]

        return advance


@dataclass(frozen=True)
class Course:
    """Each tracked signal's setpoint at `home`, the `sizes` of the steps that some take, and the steps in a leg."""

    home: dict[str, float]
    sizes: dict[str, float]
    leg: int

    @classmethod
    def of(cls, controller: Controller) -> "Course":
        """Return steps that take the inputs about a horizon at their limits."""
        vehicle, tuning, data = controller.vehicle, controller.tuning, controller.model.statistics
        tracked = [
            (index, state) for index, state in enumerate(vehicle.states) if vehicle.controller.track.get(state.name)
        ]
        # With more tracked signals than inputs, the rates among them only damp the positions.
        free = len(tracked) <= len(vehicle.controlled) or not any(state.invariant for _, state in tracked)
        home, sizes, sharing = {}, {}, 3 if controller.model.plane else 1  # three signals on the same thrusters
        for index, state in tracked:
            start = home[state.name] = starting_state(controller.model, vehicle).item(index)
            if free or state.invariant:
                span = 1.5 if state.wraps else np.inf if state.invariant else (data.high - data.low)[index] / 5
                size = float(f"{min(tuning.authority[index] / 3 / sharing, span):.1g}")
                sizes[state.name] = max(min(size, state.max - start), max(-size, state.min - start), key=abs)
        return cls(home, sizes, min(max(LEG * max(tuning.horizon, tuning.natural_horizon), 150), LONGEST_LEG))

    @property
    def away(self) -> dict[str, float]:
        return {name: start + self.sizes.get(name, 0.0) for name, start in self.home.items()}


@dataclass(frozen=True)
class Track:
    """The true states (k, n) and the commands (k, m) of a flight, and the steps on which it had no fresh plan."""

    states: Array
    commands: Array
    failures: int


def fly(controller: Controller, stand_in: StandIn, references: Sequence[Mapping[str, float]], noisy: bool) -> Track:
    """Fly from the training data's mean, with a reference for each step."""
    model, vehicle = controller.model, controller.vehicle
    advance, state = stand_in.start(model, vehicle), starting_state(model, vehicle)
    inputs = dict(
        zip(model.input_names, model.curves.command(model.statistics.mean[len(state) :]).tolist(), strict=True)
    )
    noises = noisy * jitter(model, vehicle) * np.random.default_rng(0).normal(size=(len(references), len(state)))
    states, commands, failures = [], [], 0
    controller.reset()
    controller.supervisor.overrule(inputs)
    with np.errstate(all="ignore"):
        for reference, noise in zip(references, noises, strict=True):
            measured = inputs | dict(zip(model.state_names, (state + noise).tolist(), strict=True))
            command = controller.step(measured, reference)
            states.append(state)
            commands.append(list(command.inputs.values()))
            failures += not command.ok
            state = advance(commands[-1])
    return Track(np.array(states), np.array(commands), failures)


@dataclass(frozen=True)
class Outcome:
    """For each stepped signal, the worst error at the end of a leg, as a share of its step."""

    misses: dict[str, float]

    @property
    def worst(self) -> str:
        return max(self.misses, key=self.misses.__getitem__)

    @property
    def held(self) -> bool:
        return self.misses[self.worst] <= HELD


def run_course(controller: Controller, stand_in: StandIn, course: Course) -> Outcome:
    """Step the signals all at once, and then back."""
    legs = [course.away, course.home]
    track = fly(controller, stand_in, [reference for reference in legs for _ in range(course.leg)], noisy=True)
    noise, misses = jitter(controller.model, controller.vehicle), {}
    for name, size in course.sizes.items():
        index = controller.model.state_names.index(name)
        error = np.abs(track.states[:, index].reshape(len(legs), -1) - [[leg[name]] for leg in legs])
        shares = np.minimum(
            np.nan_to_num(np.maximum(error - 3 * noise[index], 0), nan=np.inf) / (abs(size) + 1e-300), LOST
        )
        misses[name] = float(shares[:, -course.leg // 5 :].max())
    return Outcome(misses)
