"""Control allocation: the unexcited and the redundant input directions, which a plan holds fixed."""

import numpy as np
from scipy.linalg import null_space

from ....arrays import Array
from ....koopman.idle import IdleDirections
from ....koopman.model import KoopmanModel
from ....vehicle import Vehicle
from ...scales import half_ranges

YIELDING = 0.02  # scales such a direction's row, and so its stiffness by the square
EARLY_STEPS = 40  # of a step response, that tell which inputs are spare; later ones are mostly side effects


def held_directions(model: KoopmanModel, vehicle: Vehicle, responses: Array) -> IdleDirections:
    """Return the idle directions and, if the model asks for it, the spare ones, which stay at home.

    `responses` (steps, tracked states, controlled inputs) are to steps of half a range. With k tracked states, all
    but the k directions that move them most are spare.
    """
    controlled = [signal.controlled for signal in vehicle.inputs]
    idle, half = model.idle.among(controlled), half_ranges(vehicle)[controlled]
    # A craft that is steered along a path must keep its way, though a turn would be quicker at a standstill.
    if not (model.traits.holds_spare or model.plane):
        return idle
    free = null_space(idle.rows * half) if len(idle.rows) else np.eye(len(half))
    effects = responses @ free
    effects = effects / (np.linalg.norm(effects, axis=(0, 2), keepdims=True) + 1e-300)
    axes = np.linalg.eigh(np.einsum("tsi,tsj->ij", effects, effects))[1]
    spare = (free @ axes[:, : max(free.shape[1] - responses.shape[1], 0)]).T / half
    # Where the spare ones can tip nothing over, they may give way when a thruster is at its limit.
    if model.traits.hovers and (model.plane or not model.traits.levelled.any()):
        spare = YIELDING * spare
    return IdleDirections(np.vstack([idle.rows, spare]), np.append(idle.values, spare @ home(model, vehicle)))


def home(model: KoopmanModel, vehicle: Vehicle) -> Array:
    """Return where the controlled inputs stay if nothing needs them: at the data's mean, as a propeller should.

    A vehicle that was recorded with all its thrusters at rest is left at rest, though its pilot mostly went ahead.
    """
    data, controlled = model.statistics, [signal.controlled for signal in vehicle.inputs]
    low, mean, high = (part[len(vehicle.states) :][controlled] for part in (data.low, data.mean, data.high))
    rest, half = np.array([signal.rest for signal in vehicle.controlled]), half_ranges(vehicle)[controlled]
    centred = np.abs(rest - [(signal.min + signal.max) / 2 for signal in vehicle.controlled]) < half / 2
    hovers = bool(model.curves) and (centred & (low - 0.05 * half <= rest) & (rest <= high + 0.05 * half)).all()
    return rest if hovers else mean
