"""The verdict on a model: is its data enough, can it be tuned, and does its controller fly other models too?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...control.controller import Controller
from ...control.scales import jitter
from ...errors import InputError
from ...koopman.dynamics import Dynamics
from ...koopman.model import KoopmanModel
from ...koopman.verdict import Reason, Verdict
from ...progress import tracked
from ...vehicle import Vehicle
from ..preprocess.input_subspace import describe_idle, listed
from .trial_flights import Course, Outcome, StandIn, run_course
from .warnings import SHORT_LOG

FEWEST_HORIZONS = 10  # that a recording must last
CLEAR = 30  # times its noise: the range over which a tracked signal must have been seen to move
SKILL = 0.45  # of the error of holding the last value: what a prediction of a tracked position may leave
GAINS, DELAY = (0.6, 1.6), 1  # the changes of the vehicle that a controller must bear; periods


def judge(model: KoopmanModel, vehicle: Vehicle, more_rivals: Sequence[Dynamics] = ()) -> Verdict:
    """Judge a model from its file. `more_rivals` are fitted to other recordings."""
    doubts = [Reason(str(cause), str(mend)) for cause, mend in model.provenance.get("doubts", {}).items()]
    try:
        # A trial changes the vehicle on purpose, and must not end on the alarm that says so.
        controller = Controller(model, replace(vehicle, controller=replace(vehicle.controller, stop_on=())))
    except InputError as error:
        cause = str(error).removeprefix(f"{model.source}: ").removeprefix(f"{vehicle.source}: ")
        cause, _, mend = cause.rstrip(".").rpartition(". ")
        return Verdict([*doubts, Reason(cause, mend[:1].lower() + mend[1:], bool(vehicle.controller.track))])
    verdict = Verdict([*doubts, *_weak_data(controller)])
    if controller.tuning.failure:
        mend = "train with 'plane' if that is a position that turns with the heading, and else with a longer period"
        verdict.reasons.insert(len(doubts), Reason(controller.tuning.failure, mend, True))
    if not model.rivals:
        verdict.unchecked.append(
            "the model file is older than this check, so it does not say how well its data pins it down, or in "
            "which directions the inputs moved. Train it again for the whole check"
        )
    if not verdict.reasons:
        _fly_trials(controller, [*(model.rivals or [model.baseline]), *more_rivals], verdict)
    return verdict


def more_data(model: KoopmanModel, vehicle: Vehicle, inputs: Sequence[str] = ()) -> str:
    """Name the recording that would show what some inputs do, by default all the controlled ones."""
    moved = listed(inputs or [signal.name for signal in vehicle.controlled])
    return f"record {_minutes(model, 6000)} with steps added to {moved}, as passthrough.launch.py does"


def _minutes(model: KoopmanModel, steps: int) -> str:
    return f"{max(2, round(steps * model.period / 60))} minutes"


def _weak_data(controller: Controller) -> Iterator[Reason]:
    model, vehicle, tuning = controller.model, controller.vehicle, controller.tuning
    data, steps = model.statistics, model.provenance.get("steps", np.inf)
    if steps < max(SHORT_LOG, FEWEST_HORIZONS * min(tuning.horizon, 200)):
        yield Reason(f"the recording is too short, at {steps * model.period:.0f} s", more_data(model, vehicle))
    skills = model.provenance.get("skill", {})
    for name in filter(vehicle.controller.track.get, vehicle.controller.track):
        index = model.state_names.index(name)
        if data.high[index] - data.low[index] <= CLEAR * jitter(model, vehicle)[index]:
            yield Reason(
                f"{name} hardly moved beyond its noise",
                f"change the setpoint of {name} often, and " + more_data(model, vehicle),
            )
        elif skills.get(name, 0) > (SKILL if model.invariant[index] else 0.9):
            cause = f"predictions of {name} leave {skills[name]:.0%} of the error of holding its last value"
            yield Reason(
                cause, "check that the inputs are those that drove the vehicle, and " + more_data(model, vehicle)
            )


def _fly_trials(controller: Controller, rivals: Sequence[Dynamics], verdict: Verdict) -> None:
    """Add to the verdict what trial flights show. They end once it is settled."""
    model, course = controller.model, Course.of(controller)
    trials = [(StandIn(gain=gain), f"if the inputs act {gain:g} times as strongly") for gain in GAINS]
    trials.append((StandIn(delay=DELAY), f"if commands come {DELAY * model.period:g} s later"))
    trials += [(StandIn(rival), "on another model that fits the data as well") for rival in rivals]
    # Format 2's linear rivals of a much better model are themselves in doubt, so most of them will do.
    spare = len(rivals) // 2 if model.provenance.get("outclasses_rivals") else 0
    passed = failed = 0
    for stand_in, where in tracked(trials, "trial flights"):
        outcome = run_course(controller, stand_in, replace(course, leg=round(course.leg / min(stand_in.gain, 1))))
        passed, failed = passed + bool(outcome.held and stand_in.rival), failed + (not outcome.held)
        if not outcome.held and (failed > spare or not stand_in.rival):
            verdict.reasons.append(_blame(controller, course, outcome, where))
            return
        if passed == len(rivals) - spare:
            break
    verdict.checked.append(
        f"holds after steps with {GAINS[0]:g} and {GAINS[1]:g} times the inputs' effect, with "
        f"{DELAY * model.period:g} s more delay, and on {passed} other model{'s' * (passed > 1)} of the data"
    )


def _blame(controller: Controller, course: Course, outcome: Outcome, where: str) -> Reason:
    own = run_course(controller, StandIn(), course)
    if own.held:
        return Reason(f"{_failure(outcome, course)} {where}", more_data(controller.model, controller.vehicle), True)
    return Reason(f"{_failure(own, course)} even on its own model", _own_mend(controller), True)


def _failure(outcome: Outcome, course: Course) -> str:
    name = outcome.worst
    size, miss = abs(course.sizes[name]), outcome.misses[name]
    return f"after a step of {size:g}, {name} " + ("runs away" if miss > 1 else f"stays up to {miss * size:.2g} off")


def _own_mend(controller: Controller) -> str:
    model, vehicle, settings = controller.model, controller.vehicle, controller.vehicle.controller
    tracked_count = sum(map(bool, settings.track.values()))
    if len(model.idle.rows) and len(vehicle.controlled) - len(model.idle.rows) < tracked_count:
        return f"move {', and '.join(describe_idle(model.idle, model, vehicle))}, for {_minutes(model, 3000)}"
    if len(vehicle.controlled) < tracked_count:
        return "track no more signals than there are controlled inputs"
    if settings.horizon or settings.effort or settings.smoothing:
        return "remove horizon, effort and smoothing from the vehicle file, or else " + more_data(model, vehicle)
    return more_data(model, vehicle)
