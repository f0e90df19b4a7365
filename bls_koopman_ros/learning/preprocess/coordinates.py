"""From a recording's signals to those that the model is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...koopman.curves import Curves
from ...koopman.idle import IdleDirections
from ...koopman.model import KoopmanModel
from ...koopman.plane import Plane
from ...vehicle import Vehicle
from ..data.episodes import Episode, plan_validation, sample
from ..dictionary.input_curves import learn_curves
from ..policy import policy_for
from ..trials import Trials
from .body_axes import in_body_axes
from .delay import find_delay
from .input_subspace import idle_directions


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
        if vehicle.model.feature_nodes:  # stated sizes ask for the paper's model as it is
            return terms, delay
        tied = terms.idle.rows[np.count_nonzero(terms.idle.rows, axis=1) > 1]
        curves, delay = learn_curves(vehicle, turned, delay, tied)
        values = terms.idle.rows @ curves.effect(sample(episodes)[1]).mean(axis=0) if curves else terms.idle.values
        return cls(plane, curves, IdleDirections(terms.idle.rows, values)), delay

    def apply(self, episodes: Sequence[Episode]) -> list[Episode]:
        turned = in_body_axes(episodes, self.plane) if self.plane else list(episodes)
        return [replace(run, inputs=self.curves.effect(run.inputs)) for run in turned] if self.curves else turned
