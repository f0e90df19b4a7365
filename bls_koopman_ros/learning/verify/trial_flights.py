"""Flying a controller against a model of its vehicle, with that model's sensor noise."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, cycle, pairwise

import numpy as np

from ...arrays import Array, rms
from ...control.controller import Controller
from ...control.effects import near_the_log
from ...control.scales import jitter, sensor_noise
from ...control.supervision.modes import Mode
from ...koopman.dynamics import Dynamics
from ...koopman.model import KoopmanModel
from ...koopman.statistics import RUN
from ...koopman.tangent import tangent_for
from ...vehicle import Vehicle

LEG = 4  # horizons that a step is given
SHORTEST_LEG, LONGEST_LEG = 150, 4000  # steps
HELD = 0.05  # of its step: how near a signal must stay over the last fifth of a leg, in calm water
SWING = 0.02  # of its step: how far it may still swing either way there
ROUGH = 0.1  # of its step: its RMS error there, in the recording's water
RESOLUTION = 1 / 800  # of an input's range, as for a pulse of 1100 to 1900 microseconds
DEAD_BAND = 0.03  # of half its range, either side of neutral, where the model has no curve to show the true one
SETTLING = 0.25  # of a step: enough to show whether the loop settles
CHATTER = 0.05  # of the steps of a flight, on which an input may turn back by a quarter of its range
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


def _pushes(model: KoopmanModel) -> Iterator[Array]:
    """Yield each step's disturbance, as the recording had it: its gusts, and the model's own errors."""
    runs = model.statistics.disturbance
    for before, after in pairwise(cycle(runs if len(runs) else np.zeros((1, runs.shape[1])))):
        yield from np.linspace(before, after, RUN, endpoint=False)


@dataclass(frozen=True)
class StandIn:
    """What is flown in the vehicle's place: a rival, or the model itself.

    A `coarse` one takes commands as real actuators do, in steps and with a dead band. A `rough` one is pushed about
    as the recording was.
    """

    rival: Dynamics | None = None
    coarse: bool = False
    rough: bool = False

    def start(self, model: KoopmanModel, vehicle: Vehicle) -> Callable[[list[float]], Array]:
        """Return the function from a command to the next state. It starts at the training data's mean."""
        count, rival = len(vehicle.states), self.rival
        state, trim = starting_state(model, vehicle), model.statistics.mean[count:]
        controlled, tangent = np.array([signal.controlled for signal in vehicle.inputs]), tangent_for(model)
        augmented = model.start_for(rival or model.dynamics, state, trim)
        in_flight, curves = deque([trim] * vehicle.delay_steps), model.curves.among(controlled)
        rest, span = np.array([[signal.rest, signal.max - signal.min] for signal in vehicle.controlled]).T
        data, recorded = model.statistics, _recorded(model)
        kindred = bool(rival and rival.lifting.nodes and rival.weights.shape == model.dynamics.weights.shape)
        pushes = _pushes(model)
        dead = DEAD_BAND * span / 2 * ~curves.mixer.any(axis=0)

        def advance(inputs: list[float]) -> Array:
            nonlocal augmented
            command = np.array(inputs)
            if self.coarse:
                moved = np.round((command - rest) / (RESOLUTION * span)) * RESOLUTION * span
                command = rest + moved * (np.abs(moved) >= dead)
            in_flight.append(trim.copy())
            in_flight[-1][controlled] = curves.effect(command)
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
            if self.rough:
                augmented = augmented + (rival or model.dynamics).matrices.increment_matrix @ next(pushes)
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
                size = float(f"{min(tuning.authority[index] / 2 / sharing, span):.1g}")
                sizes[state.name] = max(min(size, state.max - start), max(-size, state.min - start), key=abs)
        return cls(home, sizes, min(max(LEG * max(tuning.horizon, tuning.natural_horizon), SHORTEST_LEG), LONGEST_LEG))

    @property
    def away(self) -> dict[str, float]:
        return {name: start + self.share * self.sizes.get(name, 0.0) for name, start in self.home.items()}


@dataclass(frozen=True)
class Track:
    """A flight's true states (k, n) and commands (k, m), the steps that had no fresh plan, and any cause of a stop."""

    states: Array
    commands: Array
    failures: int
    stop: str
    left_the_data: bool = False


def fly(
    controller: Controller, stand_in: StandIn, references: Sequence[Mapping[str, float]], noisy: bool, seed: int = 0
) -> Track:
    """Fly from the training data's mean, with a reference for each step."""
    model, vehicle = controller.model, controller.vehicle
    advance, state = stand_in.start(model, vehicle), starting_state(model, vehicle)
    inputs = dict(
        zip(model.input_names, model.curves.command(model.statistics.mean[len(state) :]).tolist(), strict=True)
    )
    noises = (
        noisy * sensor_noise(model, vehicle) * np.random.default_rng(seed).normal(size=(len(references), len(state)))
    )
    states, commands, failures, left = [], [], 0, False
    controller.reset()
    controller.supervisor.overrule(inputs)
    with np.errstate(all="ignore"):
        for reference, noise in zip(references, noises, strict=True):
            measured = inputs | dict(zip(model.state_names, (state + noise).tolist(), strict=True))
            command = controller.step(measured, reference)
            states.append(state)
            commands.append(list(command.inputs.values()))
            failures += not command.ok
            left |= "outside_data" in controller.supervisor.health.alarms
            state = advance(commands[-1])
    stop = command.status * (command.mode is Mode.STOPPED)
    return Track(np.array(states), np.array(commands), failures, stop, left)


def leaves_the_data(controller: Controller) -> bool:
    """Return whether steps on the model itself raise `outside_data`."""
    course = Course.of(controller)
    return fly(controller, StandIn(), [course.away] * course.leg + [course.home] * course.leg, False).left_the_data


def fault_of(controller: Controller, stand_in: StandIn, course: Course) -> str:
    """Step the signals all at once, and then back. Say what went wrong, if anything did."""
    references = [leg for leg in (course.away, course.home) for _ in range(course.leg)]
    track = fly(controller, stand_in, references, noisy=True)
    stop = f"the controller stops, since {track.stop}," * bool(track.stop)
    faults = chain(_misses(controller, track, course, stand_in.rough), _chatter(controller, track))
    return stop or next(chain(faults, _strays(controller, track)), "")


def _misses(controller: Controller, track: Track, course: Course, rough: bool) -> Iterator[str]:
    """Yield the faults of the stepped signals, at the end of each leg."""
    noise = jitter(controller.model, controller.vehicle)
    for name, step in course.sizes.items():
        index, size = controller.model.state_names.index(name), abs(step)
        errors = track.states[:, index].reshape(2, -1) - [[course.away[name]], [course.home[name]]]
        errors = np.clip(np.nan_to_num(errors, nan=np.inf), -LOST * size, LOST * size)[:, -course.leg // 3 :]
        last, allowed = errors[:, -course.leg // 5 :], 3 * noise[index]
        miss = rms(last, axis=1).max() if rough else np.abs(last).max()
        # A signal that is still closing in moves one way. One that swings both rises and falls.
        rise, fall = ((side - np.minimum.accumulate(side, axis=1)).max(axis=1) for side in (errors, -errors))
        swing = np.minimum(rise, fall).max() / 2
        if miss - allowed > (ROUGH if rough else HELD) * size or (swing - allowed > SWING * size and not rough):
            fault = f"keeps swinging by {swing:.2g} either way" if swing > miss / 2 else f"stays up to {miss:.2g} off"
            yield f"after a step of {size * course.share:g}, {name} {'runs away' if miss > size else fault}"


def _chatter(controller: Controller, track: Track) -> Iterator[str]:
    moves = np.diff(track.commands, axis=0)
    turns = np.minimum(np.abs(moves[1:]), np.abs(moves[:-1])) * (moves[1:] * moves[:-1] < 0)
    for signal, own in zip(near_the_log(controller.model, controller.vehicle).controlled, turns.T, strict=True):
        if (share := np.mean(own > (signal.max - signal.min) / 4)) > CHATTER:
            yield f"{signal.name} chatters, on {share:.0%} of the steps,"


def _strays(controller: Controller, track: Track) -> Iterator[str]:
    """Yield the untracked states that go twice as far as their limits allow."""
    for state, values in zip(controller.tuning.vehicle.states, track.states.T, strict=True):
        furthest = values[np.maximum(values - state.max, state.min - values).argmax()]
        if max(furthest - state.max, state.min - furthest) > (state.max - state.min) / 2:
            yield f"{state.name} goes to {furthest:.2g}, far past its limit,"


def trial_controller(model: KoopmanModel, vehicle: Vehicle) -> Controller:
    """Return the controller as it would fly, but always engaged."""
    return Controller(model, replace(vehicle, engage=()))
