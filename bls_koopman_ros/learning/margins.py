"""Choosing how much smoothing a model's controller needs to settle though its commands come a period late."""

from dataclasses import replace

from ..errors import InputError
from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle
from .verify.trial_flights import LATE, SETTLING, Course, run_course, trial_controller

EAGER = 0.5  # of the default smoothing. It crosses a known dead band sooner, but upsets position
FACTORS = (1.0, 4.0, 16.0)  # of the default smoothing
CLEARLY = 0.9  # of the least swing so far, for more smoothing to be worth its slower answers
ROOM = 0.5  # of what the verdict allows, which flies other steps under other noise


def with_margins(model: KoopmanModel, vehicle: Vehicle, eager: bool = True) -> KoopmanModel:
    """Return the model with the least smoothing that settles with room to spare, or else with that which does best."""
    settings = vehicle.controller
    if len(settings.smoothing) == len(vehicle.controlled) or settings.predictor == "lifted" or settings.horizon:
        return model
    best, least = model, 1 / CLEARLY
    eager = bool(eager and model.traits.hovers and model.curves and not vehicle.tracks_x_or_y)
    for factor in (EAGER, *FACTORS) if eager else FACTORS:
        trial = replace(model, traits=replace(model.traits, smoothing=factor))
        try:
            controller = trial_controller(trial, vehicle)
        except InputError:  # the verdict will say why
            break
        if controller.tuning.failure:
            break
        excess = run_course(controller, LATE, replace(Course.of(controller), share=-SETTLING), seed=1).excess
        if excess <= ROOM:
            return trial
        if excess < CLEARLY * least:
            best, least = trial, excess
    return best
