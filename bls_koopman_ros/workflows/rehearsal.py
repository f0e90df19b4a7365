"""Flying the controller against its own model, to show what to expect of a dive."""

from dataclasses import dataclass

from ..arrays import Array
from ..control.controller import Controller
from ..koopman.model import KoopmanModel
from ..learning.verify.trial_flights import Course, StandIn, fly
from ..vehicle import State, Vehicle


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
    controller, rehearsals = Controller(model, vehicle), []
    course = Course.of(controller)
    sizes, steps = {**course.sizes, **{name: size for name, size in sizes.items() if size}}, 2 * course.leg
    trimming = [course.home] * (steps // 4)
    for state in (state for state in vehicle.states if sizes.get(state.name) and state.name in course.home):
        start = course.home[state.name]
        away = {**course.home, state.name: start + sizes[state.name]}
        track = fly(controller, StandIn(), trimming + [away] * steps, noisy=False)
        states, commands = track.states[-steps:], track.commands[-steps:]
        rehearsals.append(Rehearsal(state, start, away[state.name], states, commands, track.failures))
    return rehearsals
