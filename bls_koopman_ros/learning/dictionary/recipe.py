"""A recipe says which of the dictionary's groups a model is offered. Every group varies it through one interface."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...vehicle import Vehicle

RIGID_BODY, EVERY = 1, 2  # the products on offer: only those of two states, or all


@dataclass(frozen=True)
class Recipe:
    """It holds nothing that was learned, so each fold follows it from its own training blocks."""

    input_lags: tuple[float, ...] = ()  # periods
    state_lags: tuple[float, ...] = ()
    delay: int = 0  # which of the fold's estimates; the first is none, or the stated one
    curves: bool = False
    products: int = 0  # none, RIGID_BODY or EVERY
    node_batches: int = 0
    multi_step: bool = True  # else every term is fitted to single steps
    linear_states: tuple[int, ...] = ()  # whose equations are offered no products
    minor_states: tuple[int, ...] = ()  # which no product reads either

    @property
    def linear(self) -> bool:
        return not (self.curves or self.products or self.node_batches)


@dataclass(frozen=True)
class Offer:
    """What a group knows of the search. `leader` returns the recipe that leads so far."""

    vehicle: Vehicle
    steps: int
    delays: int  # how many estimates there are to choose from
    plainest: Recipe  # with no more than the vehicle file states
    leader: Callable[[], Recipe]
    error: Callable[[Recipe], float]  # on the held-out blocks
    unhelped: Callable[[Recipe, Recipe], tuple[int, ...]]  # the states that the first predicts no better
    minor: Callable[[Recipe, Recipe], tuple[int, ...]]  # those that are not flown by, and whose error it does not halve


Group = Callable[[Offer], Iterator[Recipe]]  # yields the recipes to try, each after the last has been scored
