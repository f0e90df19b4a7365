"""The readiness checks: enough data, a tuning, and trial flights on perturbed and rival models."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...control.controller import Controller
from ...control.estimation.observer import ADAPTATION, GENTLE_ADAPTATION
from ...control.scales import jitter
from ...errors import InputError
from ...koopman.dynamics import Dynamics
from ...koopman.model import KoopmanModel
from ...koopman.verdict import Reason, Verdict
from ...progress import tracked
from ...vehicle import Vehicle
from . import mends
from .runaway import runaway
from .trial_flights import GAINS, LATE, SETTLING, SHORTEST_LEG, Course, Outcome, StandIn, run_course, trial_controller
from .warnings import SHORT_LOG

FEWEST_HORIZONS = 10  # that a recording must last
CLEAR = 30  # times its noise: the range over which a tracked signal must have been seen to move
SKILL = 0.45  # of the error of holding the last value: what a prediction of a tracked position may leave


def judge(model: KoopmanModel, vehicle: Vehicle, more_rivals: Sequence[Dynamics] = ()) -> Verdict:
    """Judge a model from its file. `more_rivals` are fitted to other recordings."""
    doubts = [Reason(str(cause), str(mend)) for cause, mend in model.provenance.get("doubts", {}).items()]
    try:
        controller = trial_controller(model, vehicle)
    except InputError as error:
        cause = str(error).removeprefix(f"{model.source}: ").removeprefix(f"{vehicle.source}: ")
        cause, _, mend = cause.rstrip(".").rpartition(". ")
        return Verdict([*doubts, Reason(cause, mend[:1].lower() + mend[1:])])
    verdict = Verdict([*doubts, *_unsound(controller), *_weak_data(controller)])
    if not model.rivals:
        verdict.unchecked.append(
            "the model file is older than this check, so it does not say how well its data pins it down, or in "
            "which directions the inputs moved. Train it again for the whole check"
        )
    if not verdict.reasons:
        _fly_trials(controller, [*(model.rivals or [model.baseline]), *more_rivals], verdict)
    return verdict


def _unsound(controller: Controller) -> Iterator[Reason]:
    """Yield the faults of the model itself."""
    model, vehicle = controller.model, controller.vehicle
    if model.lifting.random_nodes and (found := runaway(model)):
        cause = f"under inputs within the recorded range, a prediction of {found[0]} runs away to {found[1]:.2g}"
        yield Reason(cause, mends.fewer_nodes(vehicle))
    if failure := controller.tuning.failure:
        others = "train with 'plane' if that is a position that turns with the heading, and else "
        yield Reason(failure, others + (mends.add_steps(model, vehicle) or "with a longer period"))


def _weak_data(controller: Controller) -> Iterator[Reason]:
    model, vehicle, tuning = controller.model, controller.vehicle, controller.tuning
    data, steps = model.statistics, model.provenance.get("steps", np.inf)
    if steps < max(SHORT_LOG, FEWEST_HORIZONS * min(tuning.natural_horizon, 200)):
        yield Reason(f"the recording is too short, at {steps * model.period:.0f} s", mends.more_data(model, vehicle))
    skills, added = model.provenance.get("skill", {}), mends.add_steps(model, vehicle)
    for name in filter(vehicle.controller.track.get, vehicle.controller.track):
        index = model.state_names.index(name)
        if data.high[index] - data.low[index] <= CLEAR * jitter(model, vehicle)[index]:
            mend = f"change the setpoint of {name} often, and {added}" if added else f"record larger moves of {name}"
            yield Reason(f"{name} hardly moved beyond its noise", mend)
        elif skills.get(name, 0) > (SKILL if model.invariant[index] else 0.9):
            cause = f"predictions of {name} leave {skills[name]:.0%} of the error of holding its last value"
            mend = "check that the inputs are all those that drove the vehicle"
            stated = vehicle.model.feature_nodes or vehicle.model.enhancement_nodes
            yield Reason(cause, mends.fewer_nodes(vehicle) if stated else f"{mend}, and {added}" if added else mend)


def _fly_trials(controller: Controller, rivals: Sequence[Dynamics], verdict: Verdict) -> None:
    """Add to the verdict what trial flights show."""
    if failure := _first_failure(controller, rivals):
        cause, on_rival = failure
        mend = mends.for_trials(controller, on_rival, lambda other: not _first_failure(other, rivals))
        verdict.reasons.append(Reason(cause, mend))
        return
    verdict.checked.append(
        f"holds after steps with {GAINS[0]:g} and {GAINS[1]:g} times the inputs' effect, with "
        f"{controller.model.period:g} s more delay, a dead band and coarse commands, and on {len(rivals)} other "
        f"model{'s' * (len(rivals) > 1)} of the data"
    )


def _first_failure(controller: Controller, rivals: Sequence[Dynamics]) -> tuple[str, bool] | None:
    """Describe the first trial that the controller fails, and say whether it was on a rival."""
    model, course = controller.model, Course.of(controller)
    noise = jitter(model, controller.vehicle)
    for name in course.sizes:  # a step that the model's inputs can make would then be lost in the noise, and pass
        if controller.tuning.authority[index := model.state_names.index(name)] <= CLEAR / 3 * noise[index] + 1e-9:
            return f"in the model, the inputs hardly move {name}", False
    # Far outside the data no model stands for the vehicle, so the steps are cut until the flight stays near it.
    while (own := run_course(controller, StandIn(), course)).left_data and course.share > SETTLING:
        course = replace(course, share=course.share / 2)
    if not own.held:
        return f"{_described(own, course)} even on its own model", False
    trials = [(LATE, f"if commands come {model.period:g} s later, in steps and through a dead band")]
    trials += [(StandIn(gain=gain), f"if the inputs act {gain:g} times as strongly") for gain in GAINS]
    trials += [(StandIn(rival), "on another model that fits the data as well") for rival in rivals]
    # Format 2's linear rivals of a much better model are themselves in doubt, so most of them will do.
    spare = len(rivals) // 2 if model.provenance.get("outclasses_rivals") else 0
    for stand_in, where in tracked(trials, "trial flights"):
        leg, share = course.leg, SETTLING if stand_in is LATE else course.share
        if stand_in.gain != 1:  # the observer must make up the difference, and a gentle one takes longer
            leg = round(
                max(leg, SHORTEST_LEG * (ADAPTATION / GENTLE_ADAPTATION) * model.traits.gentle) / min(stand_in.gain, 1)
            )
        outcome = run_course(controller, stand_in, flown := replace(course, leg=leg, share=share))
        spare -= not outcome.held
        if not outcome.held and (spare < 0 or not stand_in.rival):
            return f"{_described(outcome, flown)} {where}", bool(stand_in.rival)
    return None


def _described(outcome: Outcome, course: Course) -> str:
    name = outcome.worst
    size, miss, swing = abs(course.sizes[name]), outcome.misses[name], outcome.swings[name]
    fault = (
        f"keeps swinging by {swing * size:.2g} either way" if swing > miss / 2 else f"stays up to {miss * size:.2g} off"
    )
    return f"after a step of {size * course.share:g}, {name} " + ("runs away" if miss > 1 else fault)
