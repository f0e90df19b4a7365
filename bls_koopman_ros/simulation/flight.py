"""Closed-loop runs of a simulated vehicle in one process, under any pilot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, wrap
from ..control.controller import Controller
from ..control.excitation import Exciter
from ..learning.data.episodes import Episode
from ..progress import tracked
from ..vehicle import Vehicle
from .simulator import Simulator

Signals = dict[str, float]
Pilot = Callable[[Signals, Signals], Mapping[str, float]]  # (measured, reference) -> inputs


@dataclass(frozen=True)
class Flight:
    """Each step's time, and by name its true state, its measurement, its reference and its command."""

    times: Array
    true: dict[str, Array]
    measured: dict[str, Array]
    reference: dict[str, Array]
    inputs: dict[str, Array]

    def curve(self, name: str) -> tuple[Array, Array]:
        """Return the times, and a true state or a command."""
        return self.times, {**self.true, **self.inputs}[name]

    def every(self, steps: int) -> "Flight":
        """Return the flight as a slower log samples it."""
        parts = (self.true, self.measured, self.reference, self.inputs)
        return Flight(self.times[::steps], *({name: part[name][::steps] for name in part} for part in parts))

    def error(self, name: str) -> Array:
        """Return a true state less its reference, which is zero if there was none."""
        return self.true[name] - self.reference.get(name, 0.0)

    def tracking_cost(self, vehicle: Vehicle) -> float:
        """Return the mean of the squared errors, weighted by the vehicle file's `track`."""
        errors = {
            state.name: wrap(self.error(state.name)) if state.wraps else self.error(state.name)
            for state in vehicle.states
        }
        return float(sum(weight * np.mean(errors[name] ** 2) for name, weight in vehicle.controller.track.items()))

    def episode(self, vehicle: Vehicle) -> Episode:
        """Return what a recorder would have seen."""
        states = [
            np.unwrap(self.measured[state.name]) if state.wraps else self.measured[state.name]
            for state in vehicle.states
        ]
        return Episode(
            np.column_stack(states), np.column_stack([self.inputs[signal.name] for signal in vehicle.inputs])[:-1]
        )


def fly(simulator: Simulator, pilot: Pilot, duration: float, reference: Callable[[float], Signals]) -> Flight:
    """Run for `duration` seconds. In a dropout the pilot gets no measurements."""
    plant, times = simulator.plant, []
    rows: list[tuple[Mapping[str, float], ...]] = []
    for _ in tracked(range(round(duration / simulator.conditions.period)), "simulating"):
        reading, wanted = simulator.measure(), reference(simulator.time)
        measured = {} if reading is None else dict(zip(plant.states, reading.tolist(), strict=True))
        inputs = pilot(measured, wanted)
        times.append(simulator.time)
        rows.append((dict(zip(plant.states, simulator.state.tolist(), strict=True)), measured, wanted, inputs))
        simulator.command(np.array([inputs[name] for name in plant.inputs]))
        simulator.advance()
    columns = [
        {name: np.array([row.get(name, np.nan) for row in part]) for name in max(part, key=len)}
        for part in zip(*rows, strict=True)
    ]
    return Flight(np.array(times), *columns)


def piloted_by(controller: Controller) -> Pilot:
    """Make a pilot of a controller."""
    return lambda measured, reference: controller.step(measured, reference).inputs


def excite(simulator: Simulator, exciter: Exciter, duration: float) -> Flight:
    """Run under excitation, to get training data."""
    return fly(simulator, lambda measured, _: exciter.step(measured or None), duration, lambda time: {})


def schedule(*changes: tuple[float, Signals]) -> Callable[[float], Signals]:
    """Return the reference that takes each set of values from its time on."""
    return lambda time: {
        name: value for start, values in changes if start <= time + 1e-9 for name, value in values.items()
    }
