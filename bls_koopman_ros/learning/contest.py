"""Choosing among models by flying each one's controller against all of them.

Under an autopilot, held-out error does not tell whether a model can be flown.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..control.controller import Controller
from ..errors import InputError
from ..koopman.model import KoopmanModel
from ..progress import tracked
from ..vehicle import Vehicle
from .trial_flights import Course, StandIn, run_course


def best_flier(models: Sequence[KoopmanModel], vehicle: Vehicle) -> int:
    """Return the index of the model whose controller does best on the linear ones, made quicker and slower."""
    controllers = {}
    for index, model in enumerate(models):
        with suppress(InputError):  # no input moves it, which the verdict will say
            controllers[index] = Controller(model, vehicle)
    controllers = {index: pilot for index, pilot in controllers.items() if not pilot.tuning.failure}
    if len(controllers) < 2:
        return next(iter(controllers), 0)
    by_horizon = sorted(controllers.values(), key=lambda controller: controller.tuning.horizon)
    course = Course.of(by_horizon[len(by_horizon) // 2])
    stand_ins = [
        StandIn(model.dynamics, *change)
        for model in models
        if not model.lifting.nodes
        for change in ((1.5, 1), (0.7, 0))
    ]
    costs = {
        index: np.mean([run_course(controller, stand_in, course, and_back=False).cost for stand_in in stand_ins])
        for index, controller in tracked(controllers.items(), "flying the candidates")
    }
    return min(costs, key=costs.__getitem__)
