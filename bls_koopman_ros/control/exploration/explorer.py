"""Doublets on one input at a time, which grow for as long as the motion stays mild."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle, names
from ..mpc.tuning.rules import Tuning
from .unrest import Unrest

SMALLEST, LARGEST = 0.02, 0.7  # of half an input's range
MILD, ROUGH = 0.45, 0.7  # of the bounds. A step grows under the first, and is cut short at the second
GROWTH = 1.5, 2.0  # of a step that showed nothing, on an input that is not flown, and on one that is
HOLDS = 0.4, 2.0  # response times for which a step lasts
DOUBLETS = 3  # on one input, before the next is chosen
TRIM = 5  # response times over which the command at rest is averaged
DONE = "done"
PATIENCE = 60  # response times in which the vehicle must come to rest


class Explorer:
    """Call `watch` and then `add` once a step. `left` counts the steps of exploring that remain."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning, seconds: float, radius: float) -> None:
        self._names, self._period, self._response = names(vehicle.controlled), vehicle.period, tuning.response
        self._half = np.array([(signal.max - signal.min) / 2 for signal in vehicle.controlled])
        self._unrest, self._needs = Unrest(model, vehicle, tuning, radius), needs(model, vehicle, tuning)
        self._rng, self._sizes = np.random.default_rng(0), np.full(len(self._half), SMALLEST)
        self._growths = np.take(GROWTH, tuning.allocation.flown.astype(int))
        self._trim = np.zeros(len(self._half))  # the controller's recent commands, about which an input is stepped
        levelling = np.count_nonzero(tuning.allocation.own_axes, axis=0)
        self._unlevelled = {index: one.rest for index, one in enumerate(vehicle.controlled) if levelling[index]}
        self._strain = 0.0
        self._spent = np.zeros(len(self._half))  # steps
        self.left = self._total = max(1, round(seconds / vehicle.period))
        self.failure = ""  # why it has stopped early
        self.pause()

    @property
    def running(self) -> bool:
        return self.left > 0 and not self.failure

    @property
    def stepping(self) -> bool:
        """Whether the motion is the explorer's own, and no swing of the loop's."""
        return self.running and self._input is not None

    @property
    def progress(self) -> str:
        done = f"{(self._total - self.left) * self._period:.0f} of {self._total * self._period:.0f} s"
        if not self.running:
            return f"stopped after {done}" if self.failure else DONE
        if self._input is None:
            return f"{done}, waiting for rest"
        return f"{done}, {self._names[self._input]} by {self._sizes[self._input]:.0%}"

    def pause(self) -> None:
        """End the step. The next waits until the vehicle has come to rest at its setpoints."""
        self._input: int | None = None
        self._level = self._offset = 0.0
        self._offsets = self._course()
        self._unrest.restart()

    def watch(self, state: list[float], setpoints: Mapping[str, float], strain: float) -> None:
        """Take an estimate, and how near the model's misses are to their alarm."""
        self._strain += (strain - self._strain) / (TRIM * self._response)  # a payload's is steady, and no step's doing
        self._level = max(self._unrest.of(state, setpoints), (strain - self._strain) * 2 * ROUGH)
        self._offset = next(self._offsets, 0.0)
        if self._spent.any():  # the wait for the first rest does not count
            self.left -= 1

    def add(self, command: list[float]) -> list[float]:
        """A step takes its input from the controller, which would else cancel it. The other inputs hold the vehicle.

        A tilt's own command rests unless the motion is rough, so that the flight shows the vehicle's own balance.
        """
        if self._level < ROUGH:
            command = [self._unlevelled.get(index, value) for index, value in enumerate(command)]
        trim, stepped = self._trim if self._spent.any() else np.array(command), list(command)
        if self._offset and self._input is not None:
            stepped[self._input] = trim.item(self._input) + self._offset
        elif self._level < MILD:
            trim = trim + (command - trim) / (TRIM * self._response)
        self._trim = trim
        return stepped

    def _course(self) -> Iterator[float]:
        yield from self._rest(math.inf)
        while self.running:
            index = int(np.argmin((self._spent + 1) / self._needs))
            for _ in range(DOUBLETS):
                self._input = index
                yield from self._doublet(index)
                if self._level > MILD:
                    self._input = None
                    yield from self._rest(PATIENCE * self._response)

    def _doublet(self, index: int) -> Iterator[float]:
        """A step each way leaves the vehicle about where it was. Its answer comes late, so a pause is watched too."""
        length = max(2, round(self._response * math.exp(self._rng.uniform(*np.log(HOLDS)))))
        size, peak = self._rng.choice([-1, 1]) * self._sizes[index] * self._half[index], 0.0
        for sign in np.repeat([1, -1, 0], [length, length, math.ceil(self._response)]).tolist():
            peak, self._spent[index] = max(peak, self._level), self._spent[index] + 1
            yield sign * size if peak < ROUGH else 0.0
        growth = self._growths[index] ** np.clip(
            2 - 2 * peak / MILD, -1, 1
        )  # less near MILD: thrust outgrows its command
        self._sizes[index] = np.clip(self._sizes[index] * growth, SMALLEST, LARGEST)

    def _rest(self, patience: float) -> Iterator[float]:
        calm = waited = 0
        while calm < 2 * self._response:
            calm, waited = (calm + 1) * (self._level < MILD), waited + 1
            if waited > patience:
                self.failure = f"{self._unrest.cause} does not come to rest"
            yield 0.0


def needs(model: KoopmanModel, vehicle: Vehicle, tuning: Tuning) -> Array:
    """Return each input's share of the time: more if the log hid its effect, or if the rivals disagree on that."""
    controlled, count = [signal.controlled for signal in vehicle.inputs], len(model.state_names)
    weights = 1 / (model.statistics.motion + 1e-300)[:, None]
    effects = []
    for fit in (model.dynamics, *model.rivals):
        point = model.start_for(fit, *np.split(model.statistics.mean, [count]))
        transition, moved = fit.transition(fit.linearise(point[None])[0][0]), fit.matrices.input_matrix
        powers = [np.linalg.matrix_power(transition, step) for step in range(math.ceil(tuning.response))]
        effect = np.sum(powers, axis=0) @ moved
        effects.append((weights * effect[:count])[:, controlled])
    spread = np.linalg.norm(np.std(effects, axis=0), axis=0) / (np.linalg.norm(effects[0], axis=0) + 1e-300)
    return 1 + ~model.coverage.independent[controlled] + np.minimum(np.nan_to_num(spread, nan=1), 1)
