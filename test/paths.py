"""A simulated vehicle that follows a path, step by step."""

import numpy as np

from bls_koopman_ros import Controller
from bls_koopman_ros.studies.fleet import FLEET


class Run:
    def __init__(self, files, points, sim="auv", start=None, **conditions):
        self.controller, self.simulator = Controller(*files), FLEET[sim].simulator(start, **conditions)
        self.states, self.legs, self.warnings, self.reference, self.arrivals = [], [], set(), {}, []
        self.follow(points)

    def follow(self, points):
        self.path = np.array(points, float)[:, :2]
        self.controller.follow([dict(zip(("north", "east", "depth"), point, strict=False)) for point in points])

    def fly(self, seconds=600, fault=lambda measured: measured, to_the_end=True):
        plant = self.simulator.plant
        for _ in range(round(10 * seconds)):
            if to_the_end and self.controller.guidance and self.controller.guidance.ended:
                break
            measured = fault(dict(zip(plant.states, self.simulator.measure(), strict=True)))
            self.command = self.controller.step(measured, self.reference)
            self.arrivals.append(self.command.arrived)
            self.states.append(self.simulator.state.copy())
            self.legs.append(self.controller.guidance and self.controller.guidance.leg)
            self.warnings.update(self.command.warnings)
            self.simulator.command(np.array([self.command.inputs[name] for name in plant.inputs]))
            self.simulator.advance()
        self.track = np.array(self.states)[:, :2]
        return self

    def passes(self, point):
        return np.hypot(*(self.track - point).T).min()
