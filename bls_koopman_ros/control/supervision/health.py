"""The alarms `outside_data` and `model_mismatch`."""

from collections import deque

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...koopman.plane import rotation
from ...vehicle import Vehicle, names
from ..estimation.estimate import Estimate
from ..mpc.tuning.rules import Tuning
from ..scales import half_ranges, watch_stride
from .probe import SAMPLES, Probe
from .pushes import Pushes

FAR = 0.5  # of the training range, beyond either end
PASSING = 5  # samples for which a state may overshoot that by up to half as much again
MINOR = 0.25  # of the largest effect of any input on a state
MISMATCH = 0.7  # a dead actuator at full command scores 1, and a reversed one 2
RELEASE = 0.75  # of that, once it has been passed. A runaway leaves the data, where the model may half explain it
CAP = 3.0  # of a score, so that one spike cannot raise the alarm


class Health:
    """`alarms` maps 'outside_data' and 'model_mismatch' to a message while they hold.

    Before a mismatch stops control, the inputs are `let_go`. If the miss proves to be an outside force's, `pushed`
    names the state that it drives, and only what goes beyond that force counts.
    """

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning) -> None:
        self._model, self._pushes = model, Pushes(model, vehicle, None)
        self.configure(vehicle, tuning)
        self.reset()

    def configure(self, vehicle: Vehicle, tuning: Tuning) -> None:
        """Take new limits and a new response time, and keep the evidence."""
        model = self._model
        data, count = model.statistics, len(model.state_names)
        self._names, span = model.state_names, (data.high - data.low)[:count]
        self._plane, self._pushes = model.plane, Pushes(model, vehicle, self._pushes)
        margin = FAR * span + 10 * data.sensor_noise + 1e-6
        self._ranges = [
            (index, float(data.low[index] - margin[index]), float(data.high[index] + margin[index]), margin.item(index))
            for index in np.flatnonzero(~model.invariant & ~model.wraps).tolist()
        ]
        self._weigh(vehicle, tuning)
        self._stride = watch_stride(vehicle)
        self._window = max(10.0, tuning.response / self._stride)
        # Nothing can be learned at a neutral that lies along an idle direction, since the model knows nothing of it.
        idle = model.idle.among([signal.controlled for signal in vehicle.inputs])
        known = np.abs(idle.rows @ [signal.rest for signal in vehicle.controlled] - idle.values) < MINOR
        self._probes = "model_mismatch" in vehicle.controller.stop_on and bool(known.all())

    def reset(self) -> None:
        self._averages, self._forces = np.zeros((2, len(self._scores)))
        self._missing, self._outside = 0.0, 0  # in windows; samples in a row
        self.error = 0.0  # the largest averaged score
        self.alarms: dict[str, str] = {}
        self.pushed = ""
        self._probe: Probe | None = None
        self._previous: Estimate | None = None
        self._recent = deque[Array](maxlen=SAMPLES)

    @property
    def let_go(self) -> bool:
        return self._probe is not None

    @property
    def strain(self) -> float:
        """The share of the way to a mismatch, beyond any outside force."""
        return float(self._excess().max()) / MISMATCH

    def watch(self, estimate: Estimate, miss: Array, acting: list[float]) -> None:
        """Take one measurement, how far the model missed it, and the command that led to it."""
        self.alarms, state, outside = {}, estimate.state, self._outside + 1
        self._outside = 0
        for index, low, high, margin in self._ranges:
            if not low <= (value := state[index]) <= high:
                self._outside = outside
                if outside > PASSING or not low - margin / 2 <= value <= high + margin / 2:
                    self.alarms["outside_data"] = f"{self._names[index]} = {value:.3g} is far outside the training data"
        self._pushes.advance(acting)
        scores = self._average(self._scored(miss, state))
        if self._probes and self._missing:
            self._try_neutral(self._unfiltered(estimate, miss), scores)
        self._previous = estimate
        if self._missing > 1:
            self.alarms["model_mismatch"] = f"predictions keep missing, {self._causes[int(self._excess().argmax())]}"

    def _weigh(self, vehicle: Vehicle, tuning: Tuning) -> None:
        """Make the rows that score a miss."""
        model = self._model
        data = model.statistics
        # Currents move the invariant states without anything being wrong.
        weights = (~model.invariant | model.invariant.all()) / (
            data.motion + np.maximum(data.process_noise, 0.28 * data.sensor_noise) + 1e-9
        )
        half = half_ranges(vehicle)[[signal.controlled for signal in vehicle.inputs]]
        effects = weights[:, None] * self._pushes.settled * half
        # A small error of a state's main input would pass for a large one of an input that barely moves it.
        effects *= np.abs(effects) >= MINOR * np.abs(effects).max(axis=1, keepdims=True)
        effects *= tuning.allocation.flown
        # A miss is scored twice: as the error of each input that would explain it, and, leniently enough to let
        # a trim pass, against the usual motion. A state that flight can do without gets only the first.
        needed = [not one.optional or one.limited or one.name in vehicle.controller.track for one in vehicle.states]
        rows = effects.T / (0.5 + np.sum(effects**2, axis=0))[:, None]
        self._scores = np.vstack([rows, np.diag(needed) / 25]) * weights
        self._causes = [f"as if {name} were reversed or stuck" for name in names(vehicle.controlled)]
        self._causes += [f"most of all in {name}" for name in model.state_names]
        self._states = [*(model.state_names[index] for index in np.abs(effects).argmax(axis=0)), *model.state_names]

    def _scored(self, change: Array, state: list[float]) -> Array:
        if plane := self._plane:
            change = change.copy()
            change[plane.axes] = rotation(-state[plane.heading]) @ change[plane.axes]
        return self._scores.dot(change)

    def _average(self, misses: Array) -> Array:
        """Return the misses over the push of a full command, or over the greater one that may follow a change."""
        share = 1 / self._window
        scores = (misses / np.maximum(np.abs(self._scores.dot(self._pushes.passing)), 1)).clip(-CAP, CAP)
        if not self._probe:
            self._averages += share * (scores - self._averages)
        self.error = excess = float(np.abs(self._averages).max())
        if self.pushed:  # the force is forgotten as it ends
            self._forces = np.median([0 * scores, self._averages, self._forces], axis=0)
            if np.abs(self._forces).max() < MISMATCH / 2:
                self.pushed, self._forces = "", 0 * scores
            excess = float(self._excess().max())
        # It falls slowly, since a reversed actuator's score passes through zero each time that it swings.
        self._missing = min(max(self._missing + (share if excess > self._threshold else -share / 3), 0.0), 2.0)
        return scores

    @property
    def _threshold(self) -> float:
        return MISMATCH * RELEASE if self._missing else MISMATCH

    def _excess(self) -> Array:
        return np.abs(self._averages - self._forces)

    def _unfiltered(self, estimate: Estimate, miss: Array) -> Array:
        """The observer's miss follows a change slowly. What it has left of the measurements is the rest."""
        count = len(miss)
        earlier, left = (
            np.zeros(count) if each.filtered is None else each.state - each.filtered[:count]
            for each in (self._previous or estimate, estimate)
        )
        drag = self._model.statistics.slope[:, :count] @ earlier
        return self._scored(miss + (left - earlier) / self._stride - drag, estimate.state)

    def _try_neutral(self, misses: Array, scores: Array) -> None:
        """Let go for the second half of the alarm's wait, so that a stop comes no later for it."""
        sample, excess = np.array([misses, self._scores @ self._pushes.whole]), self._excess()
        if not self._probe:
            self._recent.append(sample)
            if 0.5 <= self._missing < 1 and min(excess.max(), abs(scores[excess.argmax()])) > self._threshold:
                self._probe = Probe(list(self._recent), excess > self._threshold)
                self._averages = np.where(np.abs(scores) > np.abs(self._averages), scores, self._averages)
            return
        self._probe.samples.append(sample)
        if self._missing > 1:
            if self._probe.shows_a_force():
                self._missing, self.pushed = 0.0, self._states[int(excess.argmax())]
                self._forces = self._averages.copy()
            self._probe = None
