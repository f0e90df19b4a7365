"""From a recording's signals to those that the model is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..koopman.curves import Curves
from ..koopman.idle import IdleDirections
from ..koopman.model import KoopmanModel
from ..koopman.plane import Plane
from ..vehicle import Vehicle
from .body_axes import in_body_axes
from .delay import find_delay
from .directions import idle_directions
from .episodes import Episode, plan_validation
from .policy import policy_for
from .thrust import learn_curves
from .trials import Trials


@dataclass(frozen=True)
class Terms:
    """Positions in a plane's body axes, and inputs as their effects, of which some directions may be idle."""

    plane: Plane | None
    curves: Curves
    idle: IdleDirections

    @classmethod
    def of(cls, model: KoopmanModel) -> "Terms":
        return cls(model.plane, model.curves, model.idle)

    @classmethod
    def learn(cls, vehicle: Vehicle, episodes: Sequence[Episode]) -> tuple["Terms", int]:
        """Return the terms, and the inputs' delay in periods."""
        plane = Plane(*vehicle.plane_states) if vehicle.plane else None
        terms = cls(plane, Curves.straight(len(vehicle.inputs)), idle_directions(vehicle, episodes))
        turned = terms.apply(episodes)
        horizon, blocks = plan_validation(vehicle, turned)
        delay = find_delay(Trials(vehicle, policy_for(blocks, horizon), horizon, 0), blocks)
        # Tied fins cannot be told apart, as a plane's thrusters can. Stated sizes ask for the paper's model as it is.
        if (not plane and (np.count_nonzero(terms.idle.rows, axis=1) > 1).any()) or vehicle.model.feature_nodes:
            return terms, delay
        curves, delay = learn_curves(vehicle, turned, delay)
        terms = replace(terms, curves=curves)
        return replace(terms, idle=idle_directions(vehicle, terms.apply(episodes))), delay

    def apply(self, episodes: Sequence[Episode]) -> list[Episode]:
        turned = in_body_axes(episodes, self.plane) if self.plane else list(episodes)
        return [replace(run, inputs=self.curves.effect(run.inputs)) for run in turned] if self.curves else turned
