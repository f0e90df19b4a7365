"""Control allocation: which inputs are flown, and along which directions."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from ....arrays import Array
from ....koopman.idle import IdleDirections
from ....koopman.model import KoopmanModel
from ....vehicle import Vehicle, names
from ...scales import half_ranges
from .responses import Responses

NEEDED = 0.25  # of the effect of a tracked signal's strongest input. One with less is only a side effect
YIELDING = 0.02  # scales a spare direction's row, so that it gives way when a thruster is at its limit


@dataclass(frozen=True)
class Allocation:
    """Over the controlled inputs. Those that are not `flown` stay at `home`, and so do the `held` directions."""

    flown: Array
    home: Array
    held: IdleDirections
    levelling: Array  # the levelled states that have directions of their own
    unseen: Array  # those that were held level throughout the recording, by means that are not flown
    eased: bool  # whether moves must be slower than the recording's, for their sake
    own_axes: Array  # (states, inputs): each levelled tilt's own command, as roll_command is roll's


def allocate(model: KoopmanModel, vehicle: Vehicle, responses: Responses, tracked: Array, level: Array) -> Allocation:
    """Fly the inputs that the `tracked` states need, along the one direction that moves each most.

    An autopilot's setpoints excite the inputs that serve them. A tilt has no setpoint, so an input that only ever
    answered it shows the autopilot's gains and not its own effect. Such an input is not flown for a tilt.
    """
    controlled = [signal.controlled for signal in vehicle.inputs]
    half, independent = half_ranges(vehicle)[controlled], model.coverage.independent[controlled]
    early, tilts = responses.early, level | model.coverage.tilts
    recorded, moved = np.split(model.statistics.high - model.statistics.low, [len(level)])
    sizes = np.abs(early).max(axis=0) * moved[controlled] / half  # what each did over its recorded range
    serves = (sizes > NEEDED * sizes.max(axis=1, keepdims=True)) & (independent | ~tilts[:, None])
    varied = (model.coverage.most - model.coverage.least)[controlled] > 0
    # An axis that is a tilt's own, as roll_command is, levels it. Any other would move the craft as well.
    axes = np.equal.outer([vehicle.own_commands.get(name, "") for name in model.state_names], names(vehicle.controlled))
    # ArduSub's tilt commands act only through thrusters that the heave shares, so the model must know that mixer.
    mixed = model.curves.mixer[model.curves.shared].any(axis=0) | ~np.array(list(map(vehicle.supplies, vehicle.inputs)))
    axes &= np.outer(level & ~tracked, independent & varied & mixed[controlled])
    flown, idle, resting = (
        serves[tracked].any(axis=0) | axes.any(axis=0),
        model.idle.among(controlled),
        home(model, vehicle),
    )
    rows = np.vstack([idle.rows[idle.rows[:, flown].any(axis=1)], np.diag(1 / half)[~flown]])
    values = np.append(idle.values[idle.rows[:, flown].any(axis=1)], (resting / half)[~flown])
    free = null_space(rows * half) if len(rows) else np.eye(len(half))
    # Spare directions may level a tilt, if the log shows them and they can move it as far as it went.
    levelling = level & ~tracked & (np.abs(early @ free @ free.T).max(axis=0).sum(axis=1) > recorded / 2)
    levelling &= independent[flown].all() and free.shape[1] > tracked.sum()
    levelling |= axes.any(axis=1)
    effects = early[:, tracked | levelling] @ free
    effects = effects / (np.linalg.norm(effects, axis=(0, 2), keepdims=True) + 1e-300)
    directions = np.linalg.eigh(np.einsum("tsi,tsj->ij", effects, effects))[1]
    spare = (free @ directions[:, : max(free.shape[1] - effects.shape[1], 0)]).T / half * YIELDING
    # The tilts were held level by an input that only answered them, or by moves that are now idle directions.
    parked = (varied & ~independent & ~flown).any()
    unseen = level & ~levelling & ~tracked & (parked or not idle.alone.all())
    # Idle directions are flown as recorded, which still levels it in part. Only a stated limit asks for less tilt.
    eased = bool(unseen.any() and (parked or vehicle.controller.level))
    held = IdleDirections(np.vstack([rows, spare]), np.append(values, spare @ resting))
    return Allocation(flown, resting, held, levelling, unseen, eased, axes)


def home(model: KoopmanModel, vehicle: Vehicle) -> Array:
    """Return where the controlled inputs stay if nothing needs them: at neutral, or cruising if they never rested."""
    cruising, rest = model.statistics.mean[len(vehicle.states) :], [signal.rest for signal in vehicle.inputs]
    return np.where(model.coverage.rested, rest, cruising)[[signal.controlled for signal in vehicle.inputs]]
