"""Each input's effect and the commands' extra delay, by least squares on the filter's innovations.

The filter is linear in its inputs. So with P_i(t) its prediction from input i alone, and y what is left to predict
with no input at all, a vehicle with gains g and delay d gives y(t) = sum_i g_i P_i(t - d) + white noise, whatever
gains and delay the filter itself was using. That holds under feedback too (Friedland's two-stage estimator).
"""

import numpy as np

from ....arrays import Array

LEAST, MOST = 0.05, 3.0  # of the trained effect
MEMORY = 200  # steps of manoeuvre over which evidence fades; at rest it neither fades nor grows
SLOW = 30  # steps; what changes more slowly is a disturbance, and is no evidence
EXCITED = 2.0  # the inputs' part in the innovations, over their noise, squared, from which a step is a manoeuvre
CHANGED = 2.0  # times their usual square: errors so large show a change, and the past then fades quickly
PRIOR = 50.0  # the weight of the present gains, in steps that are just clear of the noise
SURE = 0.3  # the most that a gain may be uncertain by, counting 25 steps as one, since their errors persist
DEPARTURE = 0.3  # from 1, that a gain must show; the model's own error is often over half of this
REVERSED = -0.3
WITNESS = 0.25  # of an input's part in the state that shows it best: a state with more has a say on its weakness
LATER = 0.02  # of the inputs' part: what another delay must explain


class Actuators:
    """`gains` and `delay` are in use. An input that acts the wrong way keeps a gain of 1, and is left to the alarm."""

    def __init__(self, states: int, tied: Array, longest: int) -> None:
        """`tied` marks the pairs of inputs that the model knows only together, and so must share a gain."""
        inputs = len(tied)
        self._prior = PRIOR * (np.eye(inputs) + 1e4 * (np.diag(tied.sum(axis=1)) - tied))
        self.gains, self.delay = np.ones(inputs), 0
        self._rows = np.zeros((longest + 1, states, inputs + 1))  # P at each delay, the newest first, beside y
        self._noise, self._usual = np.zeros((2, states))
        self._guess: tuple[int, Array] = (0, self.gains)
        self.forget()
        self.interrupt()

    def forget(self) -> None:
        """Drop the evidence, and keep the estimates."""
        self._moments = np.zeros((len(self._rows), self._rows.shape[2], self._rows.shape[2]))
        self._by_state = np.zeros((*self._rows.shape, self._rows.shape[2]))

    def interrupt(self) -> None:
        """The steps to come do not follow on from the last."""
        self._rows[:], self._slow, self._excitation = 0, np.zeros(self._rows.shape[1:]), 0.0
        self._settling = 3

    def add(self, parts: Array, left: Array, variances: Array, seen: Array | slice) -> bool:
        """Take one step's P (n, m), and y and its variances for the states that were `seen`. Say if it counted."""
        rows, new = self._rows, np.empty_like(self._slow)
        new[:, :-1], new[:, -1] = parts, self._slow[:, -1]
        new[seen, -1] = left
        self._slow += (new - self._slow) / SLOW
        new -= self._slow
        rows[1:] = rows[:-1]
        rows[0], rows[:, :, -1] = new, new[:, -1]
        self._settling -= 1
        weights = np.zeros(len(new))
        delay, gains = self._guess
        self._noise += (np.square(new[:, -1] - rows[delay, :, :-1].dot(gains)) - self._noise) / SLOW
        weights[seen] = 1 / np.maximum(variances, self._noise[seen])
        self._excitation += (float((np.square(new[seen, :-1]).sum(axis=1) / variances).max()) - self._excitation) / len(
            rows
        )
        if self._excitation < EXCITED or self._settling > 0:
            return False
        changed = (self._noise[seen] > CHANGED * np.maximum(variances, self._usual[seen])).any()
        self._usual += (self._noise - self._usual) / SLOW
        kept = 1 - (10 if changed else 1) / MEMORY
        self._moments *= kept
        self._moments += np.matmul(rows.transpose(0, 2, 1) * weights, rows)
        weights[seen] = 1 / variances
        self._by_state *= kept
        self._by_state += np.einsum("dsi,dsj->dsij", rows * weights[:, None], rows)
        return True

    def decide(self) -> None:
        """Take up what the evidence clearly shows."""
        gram, cross, total = self._moments[:, :-1, :-1], self._moments[:, :-1, -1], self._moments[0, -1, -1]
        inverses, pulls = np.linalg.inv(gram + self._prior), cross + PRIOR * self.gains
        fits = np.matmul(inverses, pulls[..., None])[..., 0]
        costs = total + PRIOR * self.gains.dot(self.gains) - np.sum(fits * pulls, axis=1)
        best = int(costs.argmin())
        self._guess, explained = (best, fits[best]), total - costs[best]
        if costs[self.delay] - costs[best] > max(LATER * explained, 0.1 * costs[best], PRIOR) and fits[best].max() > 0:
            self.delay = best
        found, doubt = self._vouched(fits[self.delay]), 5 * np.sqrt(np.diag(inverses[self.delay]))
        sure = (doubt < SURE) & (abs(best - self.delay) <= 1)
        departed = np.abs(found - 1) > np.where(self.gains == 1, DEPARTURE + doubt, DEPARTURE / 2)
        gains = np.where(sure, np.where(departed & (found > REVERSED), np.clip(found, LEAST, MOST), 1.0), self.gains)
        if gains.max() > 0.2:  # else nothing obeys, as on a disarmed vehicle, and there is nothing to fly by
            self.gains = gains

    def _vouched(self, gains: Array) -> Array:
        """Raise a low gain to what any state that shows the input clearly gives for it, with the others as they are.

        A weak actuator is weak in every state. An effect that the model only imagines is missing in some, and to
        answer that with larger commands would make the loop oscillate.
        """
        moments = self._by_state[self.delay, :, :-1]
        parts = np.diagonal(moments, axis1=1, axis2=2) + 1e-12
        gaps = moments.dot(np.append(-gains, 1)) / parts
        gap = np.where(parts >= WITNESS * parts.max(axis=0), gaps, 0).max(axis=0)
        return np.where((gains < 1) & (gap > DEPARTURE), np.minimum(gains + gap, 1), gains)
