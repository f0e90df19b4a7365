"""The readiness checks: enough data, known effects, margins, and trial flights on the model and its rivals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...control.controller import Controller
from ...control.mpc.tuning.margins import DELAY, GAIN, PHASE
from ...control.scales import jitter
from ...errors import InputError
from ...koopman.dynamics import Dynamics
from ...koopman.model import KoopmanModel
from ...koopman.verdict import Reason, Verdict
from ...progress import tracked
from ...vehicle import Vehicle
from . import mends
from .reversal import reversal
from .runaway import runaway
from .trial_flights import SETTLING, Course, StandIn, fault_of, trial_controller
from .warnings import SHORT_LOG

FEWEST_HORIZONS = 10  # that a recording must last
CLEAR = 30  # times its noise: the range over which a tracked signal must have been seen to move
SKILL = 0.45  # of the error of holding the last value: what a prediction of a tracked position may leave
SETTLED = 3  # response times, after which a loop has mended an error
SCANT = 0.5  # of a margin that the tuning aims at, under which a loop is not fit to fly
GENTLE = 0.1  # of a trial's steps: about what exploring asks the controller to take back
UNKNOWN = "the recording does not show what any input does to "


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
    if margins := controller.tuning.margins:
        verdict.margins.update(gain=margins.gain, phase=margins.phase, delay=margins.delay * model.period)
        verdict.checked.append(f"margins, the least on the model and its rivals: {margins.described(model.period)}")
    if not model.rivals:
        verdict.unchecked.append(
            "the model file is older than this check, so it does not say how well its data pins it down, or in "
            "which directions the inputs moved. Train it again for the whole check"
        )
    if not verdict.reasons:
        _fly_trials(controller, [*(model.rivals or [model.baseline]), *more_rivals], verdict)
    if len(verdict.reasons) > len(doubts):
        verdict.reasons[len(doubts) : len(doubts)] = _mostly_left_out(model)
    return verdict


def with_way_out(verdict: Verdict, model: KoopmanModel, vehicle: Vehicle) -> Verdict:
    """Add to a verdict of not ready whether the model may explore."""
    return verdict if verdict.ready else replace(verdict, cannot_hold=cannot_hold(model, vehicle))


def cannot_hold(model: KoopmanModel, vehicle: Vehicle, share: float = GENTLE) -> str:
    """Say why a model cannot take back a `share` of the trials' steps. Too little data is no such reason."""
    try:
        controller = trial_controller(model, vehicle)
    except InputError:
        return "no controller can be built on it"
    causes = [*model.provenance.get("doubts", {}), *(reason.cause for reason in _unsound(controller))]
    causes += [UNKNOWN + name for name in vehicle.controller.track if not _is_known(controller, name)]
    if not causes and (failure := first_failure(controller, model.rivals or [model.baseline], share)):
        return failure[0]
    return next(iter(causes), "")


def _is_known(controller: Controller, name: str) -> bool:
    """Return whether the recording shows what some flown input does to a signal."""
    weighted, known = controller.vehicle.controller.track.get(name), controller.model.provenance.get("known", {})
    return not weighted or bool(np.any(_flown(controller) & known.get(name, True)))


def _flown(controller: Controller) -> Array:
    """Mark the flown inputs, among all of them."""
    flown = np.array([signal.controlled for signal in controller.vehicle.inputs])
    flown[flown] = controller.tuning.allocation.flown
    return flown


def _unsound(controller: Controller) -> Iterator[Reason]:
    """Yield the faults of the model itself."""
    model, vehicle = controller.model, controller.vehicle
    if model.lifting.random_nodes and (found := runaway(model)):
        cause = f"under inputs within the recorded range, a prediction of {found[0]} runs away to {found[1]:.2g}"
        yield Reason(cause, mends.fewer_nodes(vehicle), in_flight=True)
    if reverses := reversal(model, _flown(controller)):
        cause = "in the model, {} acts in reverse where {} is {:.2g}".format(*reverses)
        yield Reason(cause, mends.more_data(model, vehicle) or mends.fewer_nodes(vehicle), in_flight=True)
    if failure := controller.tuning.failure:
        others = "train with 'plane' if that is a position that turns with the heading, and else "
        yield Reason(failure, others + (mends.add_steps(model, vehicle) or "with a longer period"))


def _weak_data(controller: Controller) -> Iterator[Reason]:
    model, vehicle, tuning = controller.model, controller.vehicle, controller.tuning
    data, steps = model.statistics, model.provenance.get("steps", np.inf)
    if steps < max(SHORT_LOG, FEWEST_HORIZONS * min(tuning.natural_horizon, 200)):
        yield Reason(f"the recording is too short, at {steps * model.period:.0f} s", mends.more_data(model, vehicle))
    added, shares = mends.add_steps(model, vehicle), loop_errors(controller)
    for name in filter(vehicle.controller.track.get, vehicle.controller.track):
        index, (ahead, share) = model.state_names.index(name), shares.get(name, (0, 0))
        if data.high[index] - data.low[index] <= CLEAR * jitter(model, vehicle)[index]:
            mend = f"change the setpoint of {name} often, and {added}" if added else f"record larger moves of {name}"
            yield Reason(f"{name} hardly moved beyond its noise", mend)
        elif share > (SKILL if model.invariant[index] else 0.9):
            cause = f"predictions of {name} leave {share:.0%} of the error of holding its last value, {ahead:g} s ahead"
            mend = "check that the inputs are all those that drove the vehicle"
            stated = vehicle.model.feature_nodes or vehicle.model.enhancement_nodes
            yield Reason(cause, mends.fewer_nodes(vehicle) if stated else f"{mend}, and {added}" if added else mend)
        elif not _is_known(controller, name):
            yield Reason(UNKNOWN + name, mends.more_data(model, vehicle))


def _mostly_left_out(model: KoopmanModel) -> Iterator[Reason]:
    """Where a recording is short because most of it was left out, that is the cause of what it lacks."""
    why, lost = max(model.provenance.get("left_out", {"": 0}).items(), key=lambda entry: entry[1])
    if (steps := model.provenance.get("steps", np.inf)) < min(lost / model.period, mends.ENOUGH):
        cause = f"only {steps * model.period:.0f} s could be used: for {lost:.0f} s the vehicle was {why}"
        yield Reason(cause, f"record {mends.minutes(model, mends.ENOUGH)} in which it is not")


def loop_errors(controller: Controller) -> dict[str, tuple[float, float]]:
    """For each tracked signal, return a time ahead, and the held-out error then as a share of that of holding.

    Feedback mends what goes wrong later than the loop settles, and noise swamps the first steps. So it is the best
    time from the loop's settling on. A file of format 3 has one share, over its whole horizon.
    """
    model, found = controller.model, {}
    for name in filter(controller.vehicle.controller.track.get, controller.vehicle.controller.track):
        if shares := model.provenance.get("shares", {}).get(name):
            first = min(round(SETTLED * controller.tuning.times[model.state_names.index(name)]), len(shares)) - 1
            best = first + int(np.argmin(shares[first:]))
            found[name] = (best + 1) * model.period, shares[best]
        elif name in model.provenance.get("skill", {}):
            found[name] = model.provenance.get("horizon", 0) * model.period, model.provenance["skill"][name]
    return found


def _fly_trials(controller: Controller, rivals: Sequence[Dynamics], verdict: Verdict) -> None:
    """Add to the verdict what the margins and the trial flights show."""
    if failure := first_failure(controller, rivals):
        cause, on_rival = failure
        mend = mends.for_trials(controller, on_rival, lambda other: not first_failure(other, rivals))
        verdict.reasons.append(Reason(cause, mend, in_flight=True))
        return
    verdict.checked.append(
        f"holds after steps in the recording's water, on the model and on {len(rivals)} other "
        f"fit{'s' * (len(rivals) > 1)} of the data, and settles with a dead band and coarse commands"
    )


def first_failure(controller: Controller, rivals: Sequence[Dynamics], share: float = 1.0) -> tuple[str, bool] | None:
    """Describe the first trial that the controller fails, and say whether it was on a rival."""
    model, course, margins = controller.model, replace(Course.of(controller), share=share), controller.tuning.margins
    noise = jitter(model, controller.vehicle)
    for name in course.sizes:  # a step that the model's inputs can make would then be lost in the noise, and pass
        if controller.tuning.authority[index := model.state_names.index(name)] <= CLEAR / 3 * noise[index] + 1e-9:
            return f"in the model, the inputs hardly move {name}", False
    if margins and (margins.gain < GAIN**SCANT or margins.phase < SCANT * PHASE or margins.delay < SCANT * DELAY):
        return f"the loop has too little margin: {margins.described(model.period)}", True
    trials = [
        (StandIn(rough=True), course, "even on its own model"),
        (
            StandIn(coarse=True),
            replace(course, share=min(share, SETTLING)),
            "if commands come in steps and through a dead band",
        ),
        *((StandIn(rival, rough=True), course, "on another model that fits the data as well") for rival in rivals),
    ]
    # Format 2's linear rivals of a much better model are themselves in doubt, so most of them will do.
    spare = len(rivals) // 2 if model.provenance.get("outclasses_rivals") else 0
    for stand_in, flown, where in tracked(trials, "trial flights"):
        if fault := fault_of(controller, stand_in, flown):
            spare -= 1
            if spare < 0 or not stand_in.rival:
                return f"{fault} {where}", bool(stand_in.rival)
    return None
