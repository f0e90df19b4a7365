"""Physical products. In body axes, a vehicle's drag, lift, Coriolis forces and kinematics are products of few signals.

With x for a state and u for an input through one of its lags, the terms offered are x x, |x| x, x u, |x| u, u u,
|u| u, x^2 u, x^2 x, and x and u over 1 + 2 |x|.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement, islice, product

import numpy as np

from ...arrays import Array
from ...koopman.lifting import Lifting
from ...koopman.products import DEGREE, FADING, PLAIN, SIZE, Products
from ..fit.stepwise import Stepwise
from ..fit.terms import Terms
from .recipe import Offer, Recipe

POOL = 1000  # products on offer, the simplest first; their Gram matrix grows with the square of this
PER_STATE = 24  # the most that one state's equation is given


def products(offer: Offer) -> Iterator[Recipe]:
    """Try the leader without them."""
    yield replace(offer.leader(), products=False)


def with_products(steps: Stepwise, rest: Array) -> Lifting:
    """Return the lifting with every product on offer. An input is measured from its `rest`."""
    lifting, memory = steps.regressors.lifting, steps.memory
    columns, count = lifting.columns, len(lifting.columns)
    owners, offered = steps.regressors.owners(memory)[:count], steps.offered[1 : 1 + count]
    # A position's quickest filter stands in for a rate that may not be measured.
    filters = np.flatnonzero(steps.invariant)[: memory.size - memory.input_size] + memory.states + memory.input_size
    own = (columns < memory.states) | (columns >= lifting.augmented_size) | np.isin(columns, filters)
    states, taps = (1 + np.flatnonzero(offered & kind) for kind in (own, owners >= 0))
    quickest = taps[: len(set(owners[taps - 1]))]
    pool = [
        combinations_with_replacement(states, 2),
        product(states + SIZE * count, states),
        zip(taps, taps, strict=True),
        zip(taps + SIZE * count, taps, strict=True),
        product(states, taps),
        ((state, state, tap) for state, tap in product(states, taps)),
        product(states + SIZE * count, taps),
        zip(states + FADING * count, states, strict=True),
        product(states + FADING * count, taps),
        ((first, second) for first, second in product(quickest, quickest) if first < second),
        ((first, first, second) for first, second in product(states, states)),
    ]
    rows = islice(((*row, 0)[:DEGREE] for kind in pool for row in kind), POOL)
    distance = lifting.centre - np.where(owners >= 0, rest[owners], 0)
    size = np.hypot(distance, lifting.scale)
    factors = np.array(list(rows), int).reshape(-1, DEGREE)
    return replace(lifting, products=Products(factors, lifting.scale / size, distance / size))


def own_powers(terms: Terms) -> Array:
    """Mark (columns, states) the products that grow as a square or more of the state whose equation they are in."""
    lifting, marked = terms.lifting, np.zeros(terms.used.shape, bool)
    if products := lifting.products:
        read = np.where(np.isin(products.forms, (PLAIN, SIZE)), lifting.columns[products.signals], -1)
        marked[-len(products) :] = (read[..., None] == np.arange(terms.memory.states)).sum(axis=1) > 1
    return marked
