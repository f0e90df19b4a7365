"""Move blocking: the few steps of a long horizon at which inputs are chosen and states are judged."""

import numpy as np

from ....arrays import Array

EVERY_STEP = 24  # a horizon up to this long is not blocked
PAIRS = 6


class Knots:
    """Segments that lengthen along the horizon. Inputs run straight from one segment's start to the next's.

    They come in `groups` of equal length, so that one linearisation and one matrix power serve each group.
    """

    def __init__(self, horizon: int) -> None:
        self.horizon = horizon
        lengths = np.ones(horizon // 2, int)
        if horizon > EVERY_STEP:
            growth = np.linspace(1, 5, 4000)[:, None] ** np.arange(PAIRS)
            edges = np.cumsum(growth[np.searchsorted(growth.sum(axis=1), horizon // 2)])
            lengths = np.diff(np.append(np.round(edges[:-1]).astype(int), horizon // 2), prepend=0)
        self.groups = [(int(length), 2) for length in lengths] or [(1, 0)]  # (steps in a segment, segments)
        self.groups[0] = (1, self.groups[0][1] + horizon % 2)
        self.lengths: Array = np.repeat(*np.transpose(self.groups))
        self.ends: Array = np.cumsum(self.lengths)
        self.starts: Array = self.ends - self.lengths
        self.spans: Array = np.append(1, self.lengths[:-1])  # steps from the input before each knot's

    def __len__(self) -> int:
        return len(self.ends)

    def changes(self, width: int) -> Array:
        """Return the matrix that takes `width` inputs at each knot to their changes from the knot before."""
        return np.eye(len(self) * width) - np.eye(len(self) * width, k=-width)

    def blend(self, steps: Array, nodes: Array | None = None) -> Array:
        """Return the weights (steps, nodes) that interpolate values given at `nodes`, by default the starts."""
        nodes = self.starts if nodes is None else nodes
        return np.array([np.interp(steps, nodes, unit) for unit in np.eye(len(nodes))]).T
