"""Thrusters as they really answer: each a little different, weaker as the battery drains, and slow to start."""

import numpy as np

from .conditions import Conditions
from .plant import Plant

FADE_TIME = 1800.0  # s


class Thrusters:
    """A sensorless motor must find its rotor before it can drive it, so it stalls at each start and reversal."""

    def __init__(self, plant: Plant, conditions: Conditions, step: float, commands: list[float]) -> None:
        self.ideal = not (conditions.stall or conditions.thruster_spread or conditions.thruster_fade)
        self._dead_band, self._stall = plant.dead_band, round(conditions.stall / step)
        self._motors = np.flatnonzero(plant.tops).tolist()
        spread = conditions.thruster_spread  # it is the vehicle's own, so it is the same for every seed
        self._strengths = (1 + spread * np.random.default_rng(0).uniform(-1, 1, len(commands))).tolist()
        self._charge, self._kept = 1.0, (1 - conditions.thruster_fade) ** (step / FADE_TIME)
        self._ways, self._waits = list(map(self._way, commands)), [0] * len(commands)

    def answer(self, commands: list[float]) -> list[float]:
        """Take one step's commands, and return those that would make ideal actuators do the same."""
        answers, self._charge = commands.copy(), self._charge * self._kept
        for motor in self._motors:
            way = self._way(commands[motor])
            if way != self._ways[motor]:
                self._ways[motor], self._waits[motor] = way, self._stall
            edge = way * self._dead_band
            if way and self._waits[motor]:
                self._waits[motor] -= 1
                answers[motor] = edge
            elif way:
                answers[motor] = edge + (commands[motor] - edge) * self._strengths[motor] * self._charge
        return answers

    def _way(self, command: float) -> int:
        return (command > self._dead_band) - (command < -self._dead_band)
