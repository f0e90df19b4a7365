"""Seeded missions, and the three kinds of recording: steps, missions, and missions with added steps."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ..arrays import wrap
from ..control.excitation import Exciter
from ..control.passthrough import PassThrough
from ..errors import InputError
from .flight import Flight, Pilot, Signals, excite, fly
from .presets import Preset, Routine

RECORDINGS = ("steps", "missions", "mixed")


def routine_of(preset: Preset) -> Routine:
    if preset.routine is None:
        raise InputError(f"sim: {preset.name} has no stock autopilot. Choose another, such as auv.")
    return preset.routine


def home(preset: Preset) -> Signals:
    """Return the setpoints at the start."""
    return {name: preset.start.get(name, 0.0) for name in routine_of(preset).steps}


def stock_autopilot(preset: Preset) -> Pilot:
    return routine_of(preset).autopilot(preset.vehicle(), home(preset))


def mission(preset: Preset, seed: int) -> Callable[[float], Signals]:
    """Return an endless reference: at each leg every setpoint takes a step, back toward home if it has strayed."""
    routine, start, rng = routine_of(preset), home(preset), np.random.default_rng([seed, 3])
    legs = [start]

    def reference(time: float) -> Signals:
        while len(legs) <= time / routine.leg + 1 + 1e-9:
            legs.append({})
            for name, (least, most) in routine.steps.items():
                away, side = legs[-2][name] - start[name], rng.choice([-1, 1])
                side = -np.sign(away) if abs(away) > most and name != "heading" else side
                value = legs[-2][name] + float(side * rng.uniform(least, most))
                legs[-1][name] = wrap(value) if name == "heading" else value
        return legs[int(time / routine.leg + 1e-9) + 1]

    return reference


def record(preset: Preset, kind: str, seed: int, duration: float) -> Flight:
    """Make one of the `RECORDINGS`."""
    vehicle, routine = preset.vehicle(), routine_of(preset)
    if kind == "steps":
        return excite(preset.simulator(seed=seed), Exciter(vehicle, seed, routine.amplitude), duration)
    vehicle = replace(vehicle, period=vehicle.period / routine.turns)
    simulator, autopilot = preset.simulator(seed=seed, period=vehicle.period), routine.autopilot(vehicle, home(preset))
    adder, last = PassThrough(vehicle, seed), dict[str, float]()

    def pilot(measured: Signals, reference: Signals) -> Mapping[str, float]:
        nonlocal last
        if measured:
            adder.observe(measured, simulator.time)
        last = measured or last or dict(zip(preset.plant.states, simulator.state.tolist(), strict=True))
        commands = autopilot(last, reference)
        return adder.add(commands, simulator.time) if kind == "mixed" else commands

    return fly(simulator, pilot, duration, mission(preset, seed)).every(routine.turns)
