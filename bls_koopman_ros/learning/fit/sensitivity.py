"""How whole predictions change with their starts and with the model's coefficients."""

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from ...arrays import Array
from .terms import Terms


class Sensitivity:
    """Works in whitened coefficients, which makes float32 safe. `whitening` takes those to the terms' own."""

    def __init__(self, terms: Terms, lifted: Array, inputs: Array) -> None:
        """`lifted` (rows, size) and `inputs` (rows, m) are a sample of the data."""
        columns = terms.regressors(lifted, inputs)
        gram = columns.T @ columns / len(columns)
        gram += 1e-9 * np.diag(np.diag(gram) + 1e-9)
        factors = [np.linalg.cholesky(gram[np.ix_(own, own)]) for own in terms.used.T]
        self._blocks = [solve_triangular(lower, np.eye(len(lower)), lower=True).T for lower in factors]
        self.whitening = block_diag(*self._blocks)

    def __call__(self, terms: Terms, lifted: Array, inputs: Array, steps: Array) -> Array:
        """Return the derivatives of the states at some steps, along lifted states (H, k, size) under inputs (H, k, m).

        They are (k, steps, n, [start, a spare column, coefficients]).
        """
        dynamics, (horizon, windows, size), count = terms.dynamics, lifted.shape, terms.memory.states
        flat, (decay, increment_matrix, _) = lifted.reshape(-1, size), dynamics.matrices
        moved = np.flatnonzero(increment_matrix.any(axis=1))  # the states, then their filters
        slopes = terms.lifting.slopes(flat, dynamics.weights[:, :size], moved).astype(np.float32)
        columns = np.ascontiguousarray(terms.regressors(flat, inputs.reshape(len(flat), -1)).T)
        drives = np.vstack([block.T @ columns[own] for own, block in zip(terms.used.T, self._blocks, strict=True)])
        slopes, drives = (
            part.reshape(horizon, windows, *part.shape[1:])
            for part in (slopes, np.array(drives.T, np.float32, order="C"))
        )
        now = np.zeros((windows, len(moved), count + 1 + len(self.whitening)), np.float32)
        now[..., :count] = increment_matrix[moved]
        filters = now.reshape(windows, -1, count, now.shape[2])[:, 1:]
        kept = np.diag(decay)[moved[count:]].reshape(-1, count, 1).astype(np.float32)
        change = np.empty((windows, count, now.shape[2]), np.float32)
        edges = (count + 1 + np.append(0, np.cumsum(terms.used.sum(axis=0)))).tolist()
        own = [
            (change[:, state, first:last], drives[..., first - count - 1 : last - count - 1])
            for state, (first, last) in enumerate(zip(edges, edges[1:], strict=False))
        ]
        result, places = np.empty((windows, len(steps), *change.shape[1:]), np.float32), steps.tolist()
        for step in range(horizon + 1):
            if step in places:
                result[:, places.index(step)] = now[:, :count]
            if step < horizon:
                np.matmul(slopes[step], now, change)
                for part, drive in own:
                    part += drive[step]
                now[:, :count] += change
                if len(kept):
                    filters *= kept
                    filters += change[:, None]
        return result
