"""Move blocking: the few steps of a long horizon at which inputs are chosen and states are judged."""

import numpy as np

from ..arrays import Array

EVERY_STEP = 24  # a horizon up to this long is not blocked
KNOTS = 14


class Knots:
    """Segments that lengthen along the horizon. Inputs run straight from one segment's start to the next's."""

    def __init__(self, horizon: int) -> None:
        self.horizon = horizon
        self.ends: Array = np.arange(1, horizon + 1)
        if horizon > EVERY_STEP:
            growth = np.linspace(1, 2.2, 2000)[:, None] ** np.arange(KNOTS)
            lengths = growth[np.searchsorted(growth.sum(axis=1), horizon)]
            self.ends = np.minimum(np.round(np.cumsum(lengths)).astype(int), horizon)
            self.ends[-1] = horizon
        self.lengths: Array = np.diff(self.ends, prepend=0)
        self.starts: Array = self.ends - self.lengths

    def __len__(self) -> int:
        return len(self.ends)

    def blend(self, steps: Array, nodes: Array | None = None) -> Array:
        """Return the weights (steps, nodes) that interpolate values given at `nodes`, by default the starts."""
        nodes = self.starts if nodes is None else nodes
        return np.array([np.interp(steps, nodes, unit) for unit in np.eye(len(nodes))]).T
