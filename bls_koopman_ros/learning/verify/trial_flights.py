"""Flying a controller against a model of its vehicle, with that model's sensor noise."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...control.controller import Controller
from ...control.scales import jitter
from ...koopman.dynamics import Dynamics
from ...koopman.model import KoopmanModel
from ...koopman.tangent import tangent_for
from ...vehicle import Vehicle

LEG = 4  # horizons that a step is given
SHORTEST_LEG, LONGEST_LEG = 150, 4000  # steps
HELD = 0.05  # of its step: how near a signal must stay over the last fifth of a leg
SWING = 0.02  # of its step: how far it may still swing either way there
RESOLUTION = 1 / 800  # of an input's range, as for a pulse of 1100 to 1900 microseconds
DEAD_BAND = 0.03  # of half its range, either side of neutral, where the model has no curve to show the true one
SETTLING = 0.25  # of a step: enough to show whether the loop settles
GAINS = (0.6, 1.6)  # the changes of the inputs' effect that a controller must bear
LOST = 5.0  # steps' sizes from the setpoint, at which a flight is given up


def starting_state(model: KoopmanModel, vehicle: Vehicle) -> Array:
    """Return the training data's mean, brought within the limits."""
    limits = np.array([[state.min, state.max] for state in vehicle.states]).T
    return np.clip(model.statistics.mean[: len(vehicle.states)], *limits)


def _recorded(model: KoopmanModel) -> Array:
    """Return the lower and upper ends of the augmented state's recorded range. Positions and filters have none."""
    data, count, memory = model.statistics, len(model.state_names), model.memory
    ends = np.array([np.append(end[:count], memory.settled(end[count:])) for end in (data.low, data.high)])
    free = np.append(model.invariant | model.wraps, np.arange(memory.size) >= memory.input_size)
    return np.where(free, [[-np.inf], [np.inf]], ends)


@dataclass(frozen=True)
class StandIn:
    """What is flown in the vehicle's place: a rival, or the model itself, with its inputs scaled and delayed.

    A `coarse` one takes commands as real actuators do, in steps and with a dead band.
    """

    rival: Dynamics | None = None
    gain: float = 1.0
    delay: int = 0  # periods
    coarse: bool = False

    def start(self, model: KoopmanModel, vehicle: Vehicle) -> Callable[[list[float]], Array]:
        """Return the function from a command to the next state. It starts at the training data's mean."""
        count, rival = len(vehicle.states), self.rival
        state, trim = starting_state(model, vehicle), model.statistics.mean[count:]
        controlled, tangent = np.array([signal.controlled for signal in vehicle.inputs]), tangent_for(model)
        augmented = np.append(state, rival.memory.settled(trim)) if rival else model.first_augmented(state, trim)
        in_flight, curves = deque([trim] * (self.delay + vehicle.delay_steps)), model.curves.among(controlled)
        rest, span = np.array([[signal.rest, signal.max - signal.min] for signal in vehicle.controlled]).T
        data, recorded = model.statistics, _recorded(model)
        kindred = bool(rival and rival.lifting.nodes and rival.weights.shape == model.dynamics.weights.shape)
        dead = DEAD_BAND * span / 2 * ~curves.mixer.any(axis=0)

        def advance(inputs: list[float]) -> Array:
            nonlocal augmented
            command = np.array(inputs)
            if self.coarse:
                moved = np.round((command - rest) / (RESOLUTION * span)) * RESOLUTION * span
                command = rest + moved * (np.abs(moved) >= dead)
            in_flight.append(trim.copy())
            in_flight[-1][controlled] += self.gain * (curves.effect(command) - trim[controlled])
            before = augmented[:count]
            acting = in_flight.popleft()
            if rival and not kindred:
                augmented = rival.advance(augmented, acting)
            else:
                transition, constant = tangent.at(augmented)
                after = transition @ augmented + constant + tangent.input_matrix @ acting
                if rival:  # fits of the same terms are compared only where there was data to fit them to
                    lifted = model.lifting(np.clip(augmented, *recorded))
                    within = np.clip(acting, data.low[count:], data.high[count:])
                    after += rival.step(lifted, within) - model.dynamics.step(lifted, within)
                augmented = after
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
    share: float = 1.0  # of those sizes, that is really flown. Tolerances go by the whole

    @classmethod
    def of(cls, controller: Controller) -> "Course":
        """Return steps that take the inputs about a horizon at their limits, and are well within the recorded range."""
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
                span = 1.5 if state.wraps else (data.high - data.low)[index] / (3 if state.invariant else 5)
                size = float(f"{min(tuning.authority[index] / 3 / sharing, span):.1g}")
                sizes[state.name] = max(min(size, state.max - start), max(-size, state.min - start), key=abs)
        return cls(home, sizes, min(max(LEG * max(tuning.horizon, tuning.natural_horizon), SHORTEST_LEG), LONGEST_LEG))

    @property
    def away(self) -> dict[str, float]:
        return {name: start + self.share * self.sizes.get(name, 0.0) for name, start in self.home.items()}


@dataclass(frozen=True)
class Track:
    """The true states (k, n) and the commands (k, m) of a flight, and the steps on which it had no fresh plan."""

    states: Array
    commands: Array
    failures: int
    left_data: bool


def fly(
    controller: Controller, stand_in: StandIn, references: Sequence[Mapping[str, float]], noisy: bool, seed: int = 0
) -> Track:
    """Fly from the training data's mean, with a reference for each step."""
    model, vehicle = controller.model, controller.vehicle
    advance, state = stand_in.start(model, vehicle), starting_state(model, vehicle)
    inputs = dict(
        zip(model.input_names, model.curves.command(model.statistics.mean[len(state) :]).tolist(), strict=True)
    )
    noises = noisy * jitter(model, vehicle) * np.random.default_rng(seed).normal(size=(len(references), len(state)))
    states, commands, failures, left_data = [], [], 0, False
    controller.reset()
    controller.supervisor.overrule(inputs)
    with np.errstate(all="ignore"):
        for reference, noise in zip(references, noises, strict=True):
            measured = inputs | dict(zip(model.state_names, (state + noise).tolist(), strict=True))
            command = controller.step(measured, reference)
            states.append(state)
            commands.append(list(command.inputs.values()))
            failures += not command.ok
            left_data |= "outside_data" in controller.supervisor.health.alarms
            state = advance(commands[-1])
    return Track(np.array(states), np.array(commands), failures, left_data)


@dataclass(frozen=True)
class Outcome:
    """For each stepped signal, the worst error and swing at the end of a leg, as shares of its step."""

    misses: dict[str, float]
    swings: dict[str, float]
    left_data: bool  # some state went far outside its recorded range

    @property
    def worst(self) -> str:
        return max(self.misses, key=self._excess)

    @property
    def held(self) -> bool:
        return self.excess <= 1

    @property
    def excess(self) -> float:
        """The worst error or swing, over what is allowed."""
        return self._excess(self.worst)

    def _excess(self, name: str) -> float:
        return max(self.misses[name] / HELD, self.swings[name] / SWING)


def run_course(controller: Controller, stand_in: StandIn, course: Course, seed: int = 0) -> Outcome:
    """Step the signals all at once, and then back."""
    legs = [course.away, course.home]
    track = fly(controller, stand_in, [reference for reference in legs for _ in range(course.leg)], True, seed)
    noise, misses, swings = jitter(controller.model, controller.vehicle), {}, {}
    for name, size in course.sizes.items():
        index = controller.model.state_names.index(name)
        errors = track.states[:, index].reshape(len(legs), -1) - [[leg[name]] for leg in legs]
        errors = np.nan_to_num(errors, nan=np.inf)[:, -course.leg // 3 :] / (abs(size) + 1e-300)
        errors, allowed = np.clip(errors, -LOST, LOST), 3 * noise[index] / (abs(size) + 1e-300)
        # A signal that is still closing in moves one way. One that swings both rises and falls.
        rise, fall = ((side - np.minimum.accumulate(side, axis=1)).max(axis=1) for side in (errors, -errors))
        misses[name] = float(max(np.abs(errors[:, -course.leg // 5 :]).max() - allowed, 0))
        swings[name] = float(max(np.minimum(rise, fall).max() / 2 - allowed, 0))
    return Outcome(misses, swings, track.left_data)


LATE = StandIn(delay=1, coarse=True)


def trial_controller(model: KoopmanModel, vehicle: Vehicle) -> Controller:
    """A trial changes the vehicle on purpose, and must not end on the alarm that says so."""
    return Controller(model, replace(vehicle.with_settings(stop_on=()), engage=()))
