"""The spare inputs: those that no tracked signal needs. Each stays at its home, or at a value that it is given."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..effects import near_the_log
from .tuning.rules import Tuning


class SpareInputs:
    """`limits` has the range of each by name, and `given` the values that the last reference had for them.

    An input eases out to its value in the time that the observer takes to learn a disturbance, since thrusters that
    differ turn a step into one. Toward its home it goes at once.
    """

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning) -> None:
        allocation, self._easing = tuning.allocation, tuning.adaptation or 1.0
        controlled, inputs = [one.controlled for one in vehicle.inputs], near_the_log(model, vehicle).controlled
        self._curves, self._allocation = model.curves.among(controlled), allocation
        homes = np.where(
            model.coverage.rested[controlled], [one.rest for one in inputs], self._curves.command(allocation.home)
        )
        self._places = {one.name: index for index, one in enumerate(inputs) if not allocation.flown[index]}
        self._homes = {index: homes.item(index) for index in self._places.values()}
        self.limits = {name: (inputs[index].min, inputs[index].max) for name, index in self._places.items()}
        self.homes = {name: self._homes[index] for name, index in self._places.items()}
        self.reset()

    def reset(self) -> None:
        self.given: dict[str, float] = {}
        self.eased: dict[str, float] = {}

    @property
    def commands(self) -> dict[int, float]:
        """What each is sent, by its place among the controlled inputs."""
        return self._homes | {self._places[name]: value for name, value in self.eased.items()}

    def take(self, reference: Mapping[str, Any]) -> list[str]:
        """Take their values from a reference, and return the warnings."""
        self.given, warnings = {}, []
        for name, (low, high) in self.limits.items():
            if reference.get(name) is None:
                continue
            try:
                value = float(np.ravel(reference[name])[0])
            except (TypeError, ValueError, IndexError, OverflowError):
                value = math.nan
            if not math.isfinite(value):
                warnings.append(f"the value for {name} is refused: it is not finite")
                continue
            self.given[name] = min(max(value, low), high)
            if self.given[name] != value:
                warnings.append(f"the value for {name} is clamped to its limits, {low:.3g} to {high:.3g}")
        self.eased = {name: self._ease(name, value) for name, value in self.given.items()}
        return warnings

    def displacement(self, previous: list[float]) -> Array | None:
        """Return how far from home the given values put the inputs' demands, or None if there are none.

        Through a mixer, what a command does depends on the others, so those are taken from the `previous` demands.
        """
        if not self.given:
            return None
        commands = np.array(self._curves.command(previous))
        commands[list(self._homes)] = list(self.commands.values())
        return (self._curves.demand(commands) - self._allocation.home) * ~self._allocation.flown

    def _ease(self, name: str, value: float) -> float:
        home = self.homes[name]
        if value == home:
            return value
        share = max((self.eased.get(name, home) - home) / (value - home), 0) + self._easing
        return home + share * (value - home) if share < 1 else value
