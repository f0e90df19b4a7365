"""Stability margins of a loop, from the eigenvalues of its gain at each frequency: its characteristic loci."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ....arrays import Array

GAIN = 1.7  # either way: thrust changes by this much with the battery, fouling, and the distance from a dead band
PHASE = 30.0  # degrees; with less, a loop rings
DELAY = 1.0  # periods: one state or command that is late, and half a period of sampling
JITTER = 0.005  # of half an input's range: the RMS change in one step that the sensors' noise may cause
AMPLE = 99.0  # stands for no limit


@dataclass(frozen=True)
class Margins:
    """What all the inputs together may change by before the loop is unstable: a factor, degrees and periods.

    `shortfall` sums, over every crossing of every locus and over the inputs' jitter, the share that is missing.
    """

    gain: float
    phase: float
    delay: float
    jitter: float
    shortfall: float

    def described(self, period: float) -> str:
        gain, phase, delay = (
            "ample" if value >= AMPLE else f"{value * scale:.2g} {unit}"
            for value, scale, unit in ((self.gain, 1, "times"), (self.phase, 1, "degrees"), (self.delay, period, "s"))
        )
        return f"gain {gain}, phase {phase}, delay {delay}"


def margins_of(loops: Array, frequencies: Array, jitters: Array) -> Margins:
    """Return the least margins of some loop gains (plants, frequencies, k, k).

    `frequencies` are in radians a step. Each locus runs straight, in its logarithm, from one to the next.
    """
    loci = np.linalg.eigvals(loops) + 1e-30
    starts, following = loci[:, :-1], loci[:, 1:]
    # One to one, or two loci that run close would both follow one, and its crossings would count twice.
    distances = np.abs(np.log(following[:, :, None] / starts[..., None])) ** 2
    pairs = np.array([[linear_sum_assignment(each)[1] for each in plant] for plant in distances])
    ends = np.take_along_axis(following, pairs, 2)
    start, step = np.log(-starts), np.log(ends / starts)  # zero is the critical point
    with np.errstate(all="ignore"):
        to_axis, to_circle = -start.imag / step.imag, -start.real / step.real
    on_axis, on_circle = ((share >= 0) & (share <= 1) for share in (to_axis, to_circle))
    to_axis, to_circle = np.where(on_axis, to_axis, 0), np.where(on_circle, to_circle, 0)
    gains = np.where(on_axis, np.exp(np.abs(start.real + to_axis * step.real)), AMPLE)
    angles = start.imag + to_circle * step.imag
    past = (step.real < 0) & (angles < 0) & (angles > -np.pi / 2)  # it lags by over half a turn: unstable already
    crossovers = frequencies[:-1, None] + to_circle * np.diff(frequencies)[:, None]
    phases = np.where(on_circle, np.degrees(np.where(past, angles, np.abs(angles))), AMPLE)
    delays = np.where(on_circle, np.where(past, angles, angles % (2 * np.pi)) / crossovers, AMPLE)
    shares = np.array([np.log(gains) / np.log(GAIN), phases / PHASE, delays / DELAY])
    shortfall = np.maximum(1 - shares, 0).sum(axis=(0, 2, 3)).max() + np.log(np.maximum(jitters / JITTER, 1)).sum()
    gain, phase, delay = (min(float(each.min()), AMPLE) for each in (gains, phases, delays))
    return Margins(gain, phase, delay, float(jitters.max()), float(shortfall))
