"""Finding periodic errors of a position's sensor, in how far its samples stray from dead reckoning."""

import math
from dataclasses import dataclass

import numpy as np

from ....arrays import Array

WAVES = 3  # on one sensor
SHORTEST, LONGEST = 150, 900  # samples that are looked at
STRETCHES, BINS = (250, 500, LONGEST), 4096
PATIENCE = 10  # looks, for which a wave is kept unseen
STEADY = 0.5  # of a wave: what it may be off by in one cycle
HIGH = 1.5  # times the noise: a lower wave does no harm
CYCLES = 2.8  # that a wave must have run
CLEAR = 3.5  # times what is left at nearby frequencies
OWN = 0.5  # of the samples' own swing. An oscillation of the loop shows in the other sensors too, and is not one
PROBATION = 3  # cycles after a wave is taken up, by which the vehicle should have stopped following it


@dataclass(frozen=True)
class Wave:
    """`turn` is its angle in a sample."""

    turn: float
    height: float


def find_waves(strays: Array, moves: Array, noise: float) -> list[Wave]:
    """Return the waves in some changes of a sensor's samples, `moves`, of which dead reckoning leaves `strays`."""
    count, turns = len(strays), 2 * np.pi * np.fft.rfftfreq(BINS)
    taper, times = np.sqrt(np.hanning(count + 2)[1:-1]), np.linspace(-1, 1, count)
    # A drift and a slow bend take up a current, and the model's error in a manoeuvre.
    slow, found = np.polynomial.legendre.legvander(times, 3), list[float]()
    lowest, left = np.searchsorted(turns, 2 * np.pi * CYCLES / count), _fit(slow, strays, taper)[1]
    for _ in range(WAVES):
        sizes = np.abs(np.fft.rfft(left * taper, BINS)) * 2 / taper.sum()
        clear = (sizes[1:-1] > sizes[:-2]) & (sizes[1:-1] >= sizes[2:]) & (sizes > HIGH * noise * _stride(turns))[1:-1]
        peaks = np.flatnonzero(clear[lowest:]) + lowest + 1
        if not len(peaks):
            break
        found.append(turns[peaks[sizes[peaks].argmax()]])
        left = _fit(np.hstack([slow, _tones(found, count)]), strays, taper)[1]
    if not found:
        return []
    tones = _tones(found, count)
    weights = _fit(np.hstack([slow, tones]), np.column_stack([strays, moves]), taper[:, None])[0][slow.shape[1] :]
    heights, swings = np.hypot(*np.split(weights, 2)).T
    shapes = np.add(*np.hsplit(tones * weights[:, 0], 2))
    waves, rest = [], np.abs(np.fft.rfft(left * taper, BINS)) * 2 / taper.sum()
    for turn, height, swing, shape in zip(found, heights, swings, shapes.T, strict=True):
        near = rest[np.abs(turns - turn) < 2 * np.pi * 2.5 / count]
        clear = height > max(OWN * swing, CLEAR * near.max(), HIGH * noise * _stride(turn))
        if clear and _lasts(shape, strays - shapes.sum(axis=1), turn):
            waves.append(Wave(float(turn), float(height / _stride(turn))))
    return waves


def _lasts(shape: Array, left: Array, turn: float) -> bool:
    """Return whether a wave shows in each recent cycle. Manoeuvres can fit one too, but only in bursts."""
    cycle = round(2 * np.pi / turn * math.ceil(30 * turn / 2 / np.pi))  # short ones go together, against the noise
    cycles = min(len(shape) // cycle, 4)
    shape, left = (part[-cycles * cycle :].reshape(cycles, cycle) for part in (shape, left))
    misses = np.abs((left - left.mean(axis=1, keepdims=True)) @ np.exp(1j * turn * np.arange(cycle))) * 2 / cycle
    return bool(np.sort(misses)[-1 - (cycles > 3)] < STEADY * np.abs(shape).max())


def steady_swing(changes: Array, turn: float) -> float:
    """Return the height at which some changes have swung in each of their last cycles, in step, or else 0."""
    cycle = round(2 * np.pi / turn)
    if len(changes) < PROBATION * cycle:
        return 0.0
    cycles, angles = changes[-PROBATION * cycle :].reshape(PROBATION, cycle), turn * np.arange(PROBATION * cycle)
    phasors = np.sum((cycles - cycles.mean(axis=1, keepdims=True)) * np.exp(1j * angles).reshape(cycles.shape), axis=1)
    in_step = np.abs(np.diff(phasors)).max() < np.abs(phasors).min()
    return float(in_step * np.abs(phasors).min() * 2 / cycle / _stride(turn))


def _stride(turn: Array | float) -> Array:
    """Return the largest change between samples of a wave of height 1."""
    return 2 * np.sin(np.divide(turn, 2))


def _tones(turns: list[float], count: int) -> Array:
    angles = np.outer(np.arange(count), turns)
    return np.hstack([np.cos(angles), np.sin(angles)])


def _fit(causes: Array, values: Array, taper: Array) -> tuple[Array, Array]:
    """Return the weights of least squares, and what they leave."""
    weighted = causes.T * taper.ravel()
    weights = np.linalg.solve(weighted @ causes + 1e-6 * np.eye(len(weighted)), weighted @ values)
    return weights, values - causes @ weights


class Swell:
    """Watches one sensor. `waves` has a place for each that the filter can hold.

    Once a true swell is ignored, the other sensors show the vehicle at rest. If they show it swinging on, the loop
    causes that swing, and dead reckoning only errs in step with it. `own_swing` is then its height.
    """

    def __init__(self, noise: float, stride: int) -> None:
        self._noise, self._stride = noise, stride
        self._samples, self._steps = np.zeros((LONGEST, 2)), 0
        self.waves: list[Wave | None] = [None] * WAVES
        self._missed, self._since = [0] * WAVES, [0] * WAVES
        self._refused: Wave | None = None
        self.own_swing = 0.0

    def add(self, stray: float, move: float) -> None:
        row = self._samples[self._steps // self._stride % LONGEST]
        first = not self._steps % self._stride
        row[0], row[1] = (stray, move) if first else (row[0] + stray, row[1] + move)
        self._steps += 1

    def forget(self) -> None:
        self._steps, self._since = 0, [0] * WAVES

    def look(self) -> None:
        """Bring the waves up to date, by the shortest stretch that shows each. A long one would mix in the past."""
        count, found = self._steps // self._stride, list[Wave]()
        recent = self._samples[np.arange(max(count - LONGEST + 1, 0), count) % LONGEST]
        for length in sorted({min(len(recent), length) for length in STRETCHES} - set(range(SHORTEST))):
            for wave in find_waves(recent[-length:, 0], recent[-length:, 1], self._noise):
                found += [wave] * all(abs(wave.turn - other.turn) > 2 * np.pi / 300 for other in found)
        self._refuse_own_swing(recent[:, 1] - recent[:, 0], count)
        if refused := self._refused:
            found = [wave for wave in found if abs(math.log(wave.turn / refused.turn)) > 0.3]
        self._missed = [missed + 1 for missed in self._missed]
        for wave in sorted(found, key=lambda wave: -wave.height)[:WAVES]:
            wave = Wave(wave.turn / self._stride, wave.height)
            apart = [abs(math.log(old.turn / wave.turn)) if old else 0.2 for old in self.waves]
            slot = min((slot for slot in range(WAVES) if self._missed[slot]), key=apart.__getitem__)
            self._since[slot] = self._since[slot] if apart[slot] < 0.2 else count
            self.waves[slot], self._missed[slot] = wave, 0
        self.waves = [
            wave if missed < PATIENCE else None for wave, missed in zip(self.waves, self._missed, strict=True)
        ]

    def _refuse_own_swing(self, reckoned: Array, count: int) -> None:
        """`reckoned` are the sensor's changes by dead reckoning, up to sample `count`."""
        for slot, wave in enumerate(self.waves):
            turn = wave.turn * self._stride if wave else 0.0
            tried = turn * (count - self._since[slot]) > 2 * np.pi * PROBATION
            if wave and tried and steady_swing(reckoned, turn) > OWN * wave.height:
                self._refused, self.waves[slot] = Wave(turn, wave.height), None
        if self._refused:
            self.own_swing = steady_swing(reckoned, self._refused.turn)
            if self.own_swing < OWN * self._refused.height:
                self._refused, self.own_swing = None, 0.0
