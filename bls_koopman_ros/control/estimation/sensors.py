"""Sensor validation: outlier gating, jumps and frozen sensors."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, wrap
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from .gauge import GAIN, KEPT, Gauge
from .standstill import Freeze, Standstill

WARM_UP = 10  # samples in which the gates learn the sensors' noise, and leave nothing out
DOUBTED = 3  # samples at a new level that are left out before it is believed
UNSETTLED = 8  # the same, where they do not even agree with each other


@dataclass(frozen=True)
class Screening:
    """Masks over the states: samples to filter in, and samples that are a new start for their state.

    Of those, the `settled` ones are at a steady new level. The others are of a state that is running away.
    """

    usable: Array
    jumped: Array
    settled: Array


class SensorChecks:
    """Call `look` with every measurement, and where it finds doubts, `judge` and then `follow`."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, noise: Array) -> None:
        self._model, self._standstill = model, Standstill(model, vehicle, noise)
        # Positions change smoothly. A rate can leap when an input does, and at a moment that the model has wrong.
        data = model.statistics
        floors = 4 * (noise + data.process_noise) + np.where(model.invariant, 0.5, 3) * data.motion + 1e-9
        self.gauges = [Gauge(index, floor) for index, floor in enumerate(floors.tolist())]
        self.doubted: tuple[Gauge, ...] = ()
        self.wild_samples = self._samples = 0

    def take_over(self, earlier: "SensorChecks") -> None:
        """Go on from other checks' evidence, with this vehicle's noise."""
        for ours, theirs in zip(self.gauges, earlier.gauges, strict=True):
            theirs.base = ours.base
        self._standstill.take_over(earlier._standstill)
        self.gauges, self.doubted = earlier.gauges, earlier.doubted
        self.wild_samples, self._samples = earlier.wild_samples, earlier._samples

    def look(self, values: list[float]) -> bool:
        """Pass each sample that changed by an ordinary amount, and say whether any is left. This is the hot path."""
        self._samples += 1
        doubted: tuple[Gauge, ...] = ()
        for gauge in self.gauges:  # Gauge.note, written out: a call for each would cost the paper's step 3%
            value = values[gauge.index]
            size = abs(value - gauge.last)
            if 0.0 < size < gauge.passes:
                gauge.last = value
                gauge.changes.append(size)
                gauge.passes = gauge.gate = KEPT * gauge.gate + GAIN * size + gauge.base
            else:
                doubted += (gauge,)
        self.doubted = doubted
        return doubted != ()

    def judge(self, state: Array, innovation: Array, leaps: Array, held: Collection[str], periods: int) -> Screening:
        """Settle the doubts, given each sample's distance from its prediction, which is `periods` ahead.

        `leaps` marks the samples that are too far off for any noise, and so are doubted from the start.
        """
        usable, (jumped, settled) = np.ones(len(state), bool), np.zeros((2, len(state)), bool)
        for gauge in self.doubted:
            index, value = gauge.index, state.item(gauge.index)
            if math.isnan(value):
                gauge.lost, usable[index] = True, False
            elif self._model.state_names[index] in held and not math.isnan(gauge.last):
                gauge.standing += bool(gauge.standing)
                usable[index] = False
            else:
                # Where the model expected a leap, it may be wrong by as much.
                expected = 0.0 if gauge.wild or gauge.lost else self._size(gauge, value - innovation[index])
                far = abs(innovation[index]) > periods * gauge.gate + expected * (not gauge.frozen)
                settled[index] = not gauge.wild or self._size(gauge, value) < gauge.gate
                usable[index], jumped[index] = self._judge(
                    gauge, value, far and (self._samples > WARM_UP or leaps[index])
                )
            gauge.passes = 0.0 if gauge.standing or gauge.wild or gauge.lost else gauge.gate
        return Screening(usable, jumped, jumped & settled)

    def follow(self, miss: Array, bias: Array) -> list[Freeze]:
        """Take the step's prediction error, and return the sensors that have now proved frozen."""
        standing = any(gauge.standing for gauge in self.doubted)
        return self._standstill.follow(self.gauges, miss, bias) if standing else []

    def suspects_a_freeze(self) -> bool:
        """Whether a sensor has frozen, or stopped abruptly as if it had."""
        return any(gauge.frozen or (gauge.standing and self._standstill.stopped_short(gauge)) for gauge in self.doubted)

    def restart(self, state: Array) -> None:
        """Believe a measurement outright, but for a sensor that is still frozen."""
        for gauge, value in zip(self.gauges, state.tolist(), strict=True):
            if not (gauge.frozen and value == gauge.last):
                gauge.last, gauge.lost, gauge.frozen = value, math.isnan(value), False
                gauge.standing = gauge.wild = 0
                gauge.passes = gauge.gate

    def fits(self, innovation: Array) -> bool:
        """Return whether every innovation is of its usual size."""
        return not any(abs(miss) > gauge.gate for gauge, miss in zip(self.gauges, innovation.tolist(), strict=True))

    def _size(self, gauge: Gauge, value: float) -> float:
        change = value - gauge.last
        return abs(wrap(change) if self._model.wraps[gauge.index] and abs(change) > math.pi else change)

    def _judge(self, gauge: Gauge, value: float, far: bool) -> tuple[bool, bool]:
        """Return whether a new sample is usable, and whether its state has jumped."""
        size, gauge.last = self._size(gauge, value), value
        returned, gauge.lost = gauge.lost, False
        if size == 0:
            gauge.standing += 1
            # A live sensor that leaps to one exact value has died there.
            if gauge.frozen or (gauge.wild and self._standstill.stopped_short(gauge)):
                return False, False
            if not gauge.wild:
                return True, False
        elif gauge.frozen or returned:
            gauge.frozen, gauge.standing, gauge.wild = False, 0, 0
            return True, far
        else:
            if gauge.standing:
                gauge.stands.append(gauge.standing)
            gauge.standing = 0
        settled = size < gauge.gate
        if size and (far or not gauge.wild):  # the way back from a spike says nothing of the noise
            gauge.note(size, far)
        if far and gauge.wild < (DOUBTED if settled else UNSETTLED):
            gauge.wild += 1
            self.wild_samples += 1
            return False, False
        gauge.wild = 0
        return True, far
