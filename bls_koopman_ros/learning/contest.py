"""Choosing among models by flying each one's controller against the rivals.

Under an autopilot, held-out error does not tell whether a model can be flown.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import cycle

import numpy as np

from ..control.controller import Controller
from ..errors import InputError
from ..koopman.model import KoopmanModel
from ..progress import tracked
from ..vehicle import Vehicle
from .verify.trial_flights import Course, StandIn, run_course

CHANGES = ((1.6, 1), (0.6, 0), (1.0, 0))  # gain and delay, which the rivals take in turn


def ranked(models: Sequence[KoopmanModel], vehicle: Vehicle) -> list[int]:
    """Return the models' indices, by how their controllers do on the rivals, made quicker and slower."""
    controllers = {}
    for index, model in enumerate(models):
        with suppress(InputError):  # no input moves it, which the verdict will say
            controllers[index] = Controller(model, vehicle)
    controllers = {index: pilot for index, pilot in controllers.items() if not pilot.tuning.failure}
    if len(controllers) < 2:
        return list(controllers) or [0]
    by_horizon = sorted(controllers.values(), key=lambda controller: controller.tuning.horizon)
    course = Course.of(by_horizon[len(by_horizon) // 2])
    stand_ins = [StandIn(rival, *change) for rival, change in zip(models[0].rivals, cycle(CHANGES))]
    costs = {
        index: np.mean([run_course(controller, stand_in, course, and_back=False).cost for stand_in in stand_ins])
        for index, controller in tracked(controllers.items(), "flying the candidates")
    }
    return sorted(costs, key=costs.__getitem__)
