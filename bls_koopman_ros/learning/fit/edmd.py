"""The EDMD fit of A_b and B_b, from Gram matrices streamed in chunks."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ...arrays import Array
from ...koopman.dynamics import Dynamics
from ...koopman.memory import Memory
from ..data.episodes import Block
from ..data.windows import block_rows
from .least_squares import Regressors, solve_ridge

WORKERS = min(os.cpu_count() or 1, 4)  # each holds about 70 MB at the paper's size
CHUNK = 2048  # rows lifted at once: enough for BLAS to run at full speed
CACHED = 128  # rows whose nodes stay in the cache until they have been copied and subtracted


@dataclass(frozen=True)
class Moments:
    """Sums over steps of the regressors times themselves, and times the change of the lifted state."""

    rows: int
    gram: Array
    changes: Array

    def solve(self, regressors: Regressors, ridge: float, entries: slice) -> Array:
        """Return the weights that give the change of some entries of the lifted state."""
        cross = self.changes[:, entries] / self.rows
        return regressors.weights(solve_ridge(self.gram / self.rows, cross, regressors.linear, ridge))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.rows + other.rows, self.gram + other.gram, self.changes + other.changes)

    def __iadd__(self, other: "Moments") -> "Moments":
        """Add in place. At the paper's size, new arrays cost a tenth as much as the products that fill them."""
        for ours, theirs in ((self.gram, other.gram), (self.changes, other.changes)):
            ours += theirs
        return replace(self, rows=self.rows + other.rows)


def _chunks(blocks: Sequence[Block], memory: Memory) -> Iterator[tuple[Array, Array, Array]]:
    """Yield augmented states, inputs, and the rows that end a block and so start no step."""
    batch: list[tuple[Array, Array]] = []

    def joined() -> tuple[Array, Array, Array]:
        ends = np.cumsum([len(augmented) for augmented, _ in batch]) - 1
        padded = [np.vstack([inputs, inputs[-1]]) for _, inputs in batch]
        return np.vstack([augmented for augmented, _ in batch]), np.vstack(padded), ends

    for augmented, inputs in block_rows(blocks, memory):
        for start in range(0, len(inputs), CHUNK):
            batch.append((augmented[start : start + CHUNK + 1], inputs[start : start + CHUNK]))
            if sum(len(part) for part, _ in batch) >= CHUNK:
                yield joined()
                batch = []
    if batch:
        yield joined()


def stream_moments(
    blocks: Sequence[Block],
    memory: Memory,
    regressors: Regressors,
    advance: Callable[[int], object] = lambda rows: None,
    workers: int = 1,
) -> Moments:
    """Lift the blocks a chunk at a time, so that memory does not grow with the recording.

    Each of the `workers` takes whole chunks, which keeps every processor busy in the lift as well as in the products.
    The sum is taken in order, so their number does not change the result.
    """
    lifting, linear = regressors.lifting, regressors.linear

    def moments(chunk: tuple[Array, Array, Array]) -> Moments:
        augmented, inputs, ends = chunk
        inputs = inputs[:-1]
        columns, changes = np.empty((len(inputs), linear + lifting.nodes)), np.empty((len(inputs), lifting.size))
        for start in range(0, len(inputs), CACHED):
            rows, lifted = slice(start, start + CACHED), lifting(augmented[start : start + CACHED + 1])
            regressors(lifted[:-1], inputs[rows], out=columns[rows])
            np.subtract(lifted[1:], lifted[:-1], out=changes[rows])
        columns[ends[:-1]] = 0
        # In float32 the last product would be quicker, but its rounding makes A_b unstable at the best ridges.
        return Moments(len(augmented) - len(ends), columns.T @ columns, columns.T @ changes)

    total = moments((np.zeros((1, lifting.augmented_size)), np.zeros((1, memory.inputs)), np.zeros(1, int)))
    chunks = _chunks(blocks, memory)
    with ThreadPoolExecutor(workers) as pool:
        running = deque(pool.submit(moments, chunk) for chunk in islice(chunks, workers))
        while running:
            running.extend(pool.submit(moments, chunk) for chunk in islice(chunks, 1))
            part = running.popleft().result()
            total += part
            advance(part.rows)
    return total


def assemble(dynamics: Dynamics, regressors: Regressors, moments: Moments, ridge: float) -> tuple[Array, Array]:
    """Equations (12) to (15), (20), (25) and (26): return A_b and B_b, by least squares with a ridge.

    The rows of the augmented state are the relifted predictor's, so one model serves both.
    """
    lifting = dynamics.lifting
    state_matrix, increment_matrix, input_matrix = dynamics.matrices
    linear, size = lifting.augmented_size, lifting.size
    operator = np.zeros((size, size + input_matrix.shape[1]))
    operator[:linear, :size] = increment_matrix @ dynamics.weights[:, :size]
    operator[:linear, :linear] += state_matrix
    operator[:linear, size:] = input_matrix
    # Nodes are fitted as increments, so that the ridge pulls toward "no change" and not toward zero.
    operator[linear:] = moments.solve(regressors, ridge, slice(linear, None))
    operator[linear:, linear:size] += np.eye(size - linear)
    return np.ascontiguousarray(operator[:, :size]), np.ascontiguousarray(operator[:, size:])
