"""How warily to search. Whether a recording is short is decided here, and nowhere else."""

from collections.abc import Sequence
from dataclasses import dataclass

from .data.episodes import FOLDS, Block, hold_out, steps, thin, without
from .fit.least_squares import RIDGES

SHORT = 3000  # steps; under this, luck could decide the choices
GAIN = 0.97  # a larger model must cut the held-out error to this share
LUCK = 100  # steps; choosing among many fits to n steps flatters the winner by about LUCK / n
SEARCH_ROWS = 20_000


@dataclass(frozen=True)
class Policy:
    """The data of the search, and its rules. The defaults are a long recording's."""

    groups: list[list[Block]]  # held out in turn
    sample: list[Block]  # what the trial fits are made from, less the group that is held out
    ridges: Sequence[float] = RIDGES
    activation: str = "thin_plate"
    node_margin: float = GAIN  # nodes must cut the linear model's error to this share
    draws: int = 1  # of random nodes, of which the best is kept
    pool: int = 300  # random nodes from which each batch is picked; 0 leaves them random
    first_batch: int | None = 24  # None: half of the cap
    trial_nodes: int | None = 60  # in the trials that choose the memory; None: as many as may grow
    runaway: float | None = None  # growth in a step, outside the data, allowed beyond that of the most shrunk fit
    slow_lags: bool = True
    multi_step_fit: bool = True
    trusts_contest: bool = True  # where it is unclear who moved the inputs


def policy_for(blocks: Sequence[Block], horizon: int) -> Policy:
    """Return the policy that this much data can bear."""
    groups = hold_out(blocks, horizon, FOLDS if steps(blocks) < SHORT else 1)
    if len(groups) == 1:
        return Policy(groups, thin(without(blocks, groups[0]), SEARCH_ROWS))
    return Policy(
        groups,  # which fifth is held out would decide too much, so all take a turn
        list(blocks),
        ridges=[ridge for ridge in RIDGES if ridge >= 1e-6],  # few rows cannot vouch for less
        activation="tanh",  # thin plate extrapolates as a parabola, which they cannot pin down either
        node_margin=min(GAIN, 1 - LUCK / steps(blocks)),
        draws=3,
        pool=0,  # picking nodes would fit the noise, so they stay random, and come in more at a time
        first_batch=None,
        trial_nodes=None,
        runaway=1.1,  # nodes can mask an unstable linear part, and the next run is sure to leave so little data
        slow_lags=False,
        multi_step_fit=False,
        trusts_contest=False,
    )
