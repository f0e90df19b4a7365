"""The verdict on a model, with recordings as further evidence."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ..control.scales import jitter
from ..errors import InputError
from ..koopman.dynamics import Dynamics
from ..koopman.model import KoopmanModel
from ..koopman.verdict import Reason, Verdict
from ..learning.data.episodes import Episode, steps
from ..learning.preprocess.input_subspace import describe_idle, idle_directions, listed
from ..learning.verify.evaluation import evaluate, in_its_coordinates
from ..learning.verify.readiness import CLEAR, FEWEST_HORIZONS, SKILL, judge, with_way_out
from ..learning.verify.rivals import rivals_of
from ..recordings.loading import load
from ..recordings.outages import Span
from ..vehicle import Vehicle

WORSE = 1.0  # of the error of holding the last value: a model that leaves more does not describe a recording


def check(
    model: KoopmanModel,
    vehicle: Vehicle,
    recordings: Sequence[Path],
    folders: Sequence[Path],
    ranges: Sequence[Span] = (),
) -> Verdict:
    """Judge a model. Files that cannot be flown together at all raise InputError."""
    model.check_against(vehicle)
    vehicle.require_limits()
    vehicle.require_track()
    if not recordings:
        with threadpool_limits(1, "blas"):
            return with_way_out(judge(model, vehicle), model, vehicle)
    episodes = load(recordings, vehicle, folders, ranges=ranges).episodes
    with threadpool_limits(1, "blas"):
        found, rivals = _evidence(model, vehicle, episodes)
        verdict = judge(model, vehicle, rivals)
        # A model that a recording contradicts may hold itself, but not that vehicle.
        cause = found.reasons[0].cause if found.reasons else with_way_out(verdict, model, vehicle).cannot_hold
    return Verdict(
        found.reasons + verdict.reasons,
        verdict.checked + found.checked,
        verdict.unchecked + found.unchecked,
        verdict.margins,
        cause,
    )


def _evidence(model: KoopmanModel, vehicle: Vehicle, episodes: list[Episode]) -> tuple[Verdict, Sequence[Dynamics]]:
    """Return what the recordings say of the model's predictions, and rivals fitted to them."""
    found, tracked = (
        Verdict(),
        [index for index, name in enumerate(model.state_names) if name in vehicle.controller.track],
    )
    own = in_its_coordinates(model, episodes)[0]
    comparison = evaluate(model, episodes)
    errors = comparison.relative("relifted")
    moved = [index for index in tracked if comparison.motion[index] > CLEAR / 6 * jitter(model, vehicle)[index]]
    if not moved:
        found.unchecked.append("the tracked signals hardly move in these recordings, so they add no evidence")
        return found, ()
    try:
        rivals, skill = rivals_of(vehicle, own)
    except InputError:  # too short to fit to
        rivals, skill = [], np.zeros(len(errors))
    for index in moved:
        name, share = model.state_names[index], errors[index]
        text = f"predictions of {name} in these recordings leave {share:.0%} of the error of holding its last value"
        if errors[index] > max(WORSE, 2 * min(skill[index], 1)):
            found.reasons.append(
                Reason(text, "check the vehicle file's signs and scales, or train on these recordings")
            )
        else:
            found.checked.append(text)
    idle = idle_directions(vehicle, own)
    if len(idle.rows) > len(model.idle.rows):
        moves = listed(describe_idle(idle, model, vehicle))
        if not model.rivals and steps(episodes) == model.provenance.get("steps"):
            cause = f"its recording never moved {moves}, and a model of this age lets the controller do so"
            found.reasons.append(Reason(cause, "train it again"))
        found.unchecked.append(f"these recordings never move {moves}, so no model was fitted to them")
        return found, ()
    enough = steps(episodes) > 5 * FEWEST_HORIZONS * comparison.horizon
    return found, rivals if enough and len(moved) == len(tracked) and skill[tracked].max() < SKILL else ()
