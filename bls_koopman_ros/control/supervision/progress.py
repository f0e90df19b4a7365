"""The alarms `oscillation` and `saturation`."""

import math
from collections import deque

import numpy as np

from ...arrays import wrap
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..mpc.tuning.rules import Tuning
from ..scales import jitter, watch_stride

SWINGS = 10  # from one extreme to the other, in a row, that make an oscillation
STROKES = 30  # the same of an input, whose swings stay as large as its limits while a ringing dies away
LASTING = 0.75  # the last two swings over the first two, under which it is dying away
SMALLEST = 0.005  # of what the inputs can do in a horizon: a smaller swing or error is not worth an alarm
CLOSING = 0.01  # of the same: what the error must fall by while an input stays at a limit
PATIENCE = 2  # horizons, for that fall, and for each swing


class Swings:
    """Counts the reversals of a signal by more than `band`, each within `patience` samples of the last."""

    def __init__(self, band: float, patience: int, count: int = SWINGS) -> None:
        self.band, self.patience = band, patience
        self._sizes: deque[float] = deque(maxlen=count)
        self.restart()

    def restart(self) -> None:
        self._sizes.clear()
        self._turn = self._extreme = math.nan  # the last reversal, and the furthest value since
        self._rising, self._waited = 1.0, 0

    def add(self, value: float) -> float:
        """Take a sample. Return the size of the swings, from peak to peak, if they keep on, and else 0."""
        self._waited += 1
        if not (value - self._extreme) * self._rising < 0:
            self._extreme = value
        elif abs(value - self._extreme) > self.band:
            if not math.isnan(self._turn):
                self._sizes.append(abs(self._extreme - self._turn))
            self._turn, self._extreme, self._rising, self._waited = self._extreme, value, -self._rising, 0
        sizes = self._sizes
        if self._waited > self.patience:
            sizes.clear()
        return (
            sizes[-1] if len(sizes) == sizes.maxlen and sizes[-1] + sizes[-2] > LASTING * (sizes[0] + sizes[1]) else 0.0
        )


class Progress:
    """`alarms` maps 'oscillation' and 'saturation' to a message while they hold."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning) -> None:
        self._model, self._swings = model, dict[str, Swings]()
        self.configure(vehicle, tuning)
        self.reset()

    def configure(self, vehicle: Vehicle, tuning: Tuning) -> None:
        """Take new weights and limits, and keep the counts of the signals that are still watched."""
        model, before, self._swings = self._model, self._swings, {}

        def counter(name: str, band: float, count: int) -> Swings:
            swings = self._swings[name] = before.get(name) or Swings(band, self._patience, count)
            swings.band, swings.patience = band, self._patience
            return swings

        self._patience = math.ceil(PATIENCE * max(tuning.horizon, tuning.natural_horizon) / watch_stride(vehicle))
        noise, tracked = (
            jitter(model, vehicle),
            [index for index, state in enumerate(vehicle.states) if vehicle.controller.track.get(state.name)],
        )
        bands = np.maximum(10 * noise, (SMALLEST + vehicle.controller.dither) * tuning.authority).tolist()
        self._tracked = [(index, vehicle.states[index], tuning.track.item(index), bands[index]) for index in tracked]
        self._errors = [counter(vehicle.states[index].name, bands[index], SWINGS) for index in tracked]
        self._tolerance = math.sqrt(sum(weight * band**2 for *_, weight, band in self._tracked))
        self._closing = CLOSING * math.sqrt((tuning.track * tuning.authority**2)[tracked].sum())
        # An input that is held where the recording had it may well be at a limit.
        held = np.linalg.pinv(tuning.allocation.held.rows) @ tuning.allocation.held.rows
        self._inputs = [
            (
                index,
                signal,
                counter(signal.name, (0.5 + vehicle.controller.dither) * (signal.max - signal.min), STROKES),
            )
            for index, signal in enumerate(vehicle.controlled)
            if held[index, index] < 0.9
        ]

    @property
    def at_a_limit(self) -> bool:
        """Whether a flown input is."""
        return bool(self._pressed)

    def reset(self) -> None:
        self._settled: dict[str, float] = {}  # the setpoints when the counts began
        self._previous: dict[str, float] = {}
        self._pressed: dict[str, deque[float]] = {}  # the error, for as long as each input has been at a limit
        self.alarms: dict[str, str] = {}

    def watch(self, state: list[float], setpoints: dict[str, float], command: list[float]) -> None:
        """Take one sample of the estimate, of what it should be, and of the last command."""
        wanted = {signal.name: setpoints[signal.name] for _, signal, _, _ in self._tracked}
        if self._moved(wanted, self._settled, 0.5):  # following a reference back and forth is no oscillation
            self._settled = wanted
            for swings in self._swings.values():
                swings.restart()
        if self._moved(wanted, self._previous, 4):
            self._pressed.clear()
        self._previous, alarms, cost = wanted, {}, 0.0
        for (index, signal, weight, _), swings in zip(self._tracked, self._errors, strict=True):
            error = state[index] - wanted[signal.name]
            error = wrap(error) if signal.wraps else error
            cost += weight * error * error
            if size := swings.add(error):
                alarms["oscillation"] = f"oscillation: {signal.name} keeps swinging, by {size:.2g} from peak to peak"
        for index, driver, swings in self._inputs:
            value, margin = command[index], 0.01 * (driver.max - driver.min)
            if swings.add(value):
                alarms.setdefault("oscillation", f"oscillation: {driver.name} keeps swinging over most of its range")
            if driver.min + margin < value < driver.max - margin:
                self._pressed.pop(driver.name, None)
            elif self._stuck(driver.name, math.sqrt(cost)):
                alarms["saturation"] = (
                    f"saturation: {driver.name} stays at its limit, and the error is not closing. It cannot make way"
                )
        self.alarms = alarms

    def _moved(self, wanted: dict[str, float], before: dict[str, float], bands: float) -> bool:
        return wanted != before and (
            not before
            or any(
                abs(wanted[signal.name] - before[signal.name]) > bands * band
                for _, signal, _, band in self._tracked
                if signal.name in before
            )
        )

    def _stuck(self, name: str, error: float) -> bool:
        errors = self._pressed.setdefault(name, deque())
        errors.append(error)
        while len(errors) > self._patience:
            errors.popleft()
        return len(errors) == self._patience and error > max(self._tolerance, max(errors) - self._closing)
