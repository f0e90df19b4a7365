"""Physical products. In body axes, a vehicle's drag, lift, Coriolis forces and kinematics are products of few signals.

With x and y for states and u for an input through one of its lags, a rigid body needs x y, |x| x and |x| y. The first
two are laws, and hold beyond the data. Fins and quick thrusters also need one signal times a gain that depends on
another: x^2 y, x u, |x| u, x^2 u, u u, |u| u, and x and u over 1 + 2 |x|. Beyond the data such a gain stays as at the
edge, and so does the |x| of |x| y.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, combinations_with_replacement, islice, permutations, product

import numpy as np

from ...arrays import Array
from ...koopman.lifting import Lifting
from ...koopman.products import CLIPPED, CLIPPED_SIZE, DEGREE, FADING, PLAIN, SIZE, Products
from ..fit.stepwise import Stepwise
from ..fit.terms import Terms
from .recipe import EVERY, RIGID_BODY, Offer, Recipe

POOL = 1000  # products on offer, the simplest first; their Gram matrix grows with the square of this
FEW = 4  # states. Among more, some of the many |x| y fit by chance, so those must then earn the wider offer's margin
PER_STATE = 24  # the most that one state's equation is given


def products(offer: Offer) -> Iterator[Recipe]:
    """Try the leader with every product, with only a rigid body's, and with none.

    Then take them from the states that they do not help, where they would only fit noise, and might run away.
    Last, leave the minor states out of them altogether.
    """
    for offered in (EVERY, RIGID_BODY, 0):
        yield replace(offer.leader(), products=offered, linear_states=(), minor_states=())
    whole = replace(offer.leader(), linear_states=(), minor_states=())
    unhelped, minor = (find(whole, replace(whole, products=0)) for find in (offer.unhelped, offer.minor))
    yield replace(whole, linear_states=unhelped)
    yield replace(whole, linear_states=tuple(sorted({*unhelped, *minor})), minor_states=minor)


def with_products(steps: Stepwise, rest: Array, offer: int, minor: Sequence[int]) -> Lifting:
    """Return the lifting with the products on offer. An input is measured from its `rest`."""
    lifting, memory = steps.regressors.lifting, steps.memory
    columns, count = lifting.columns, len(lifting.columns)
    owners, offered = steps.regressors.owners(memory)[:count], steps.offered[1 : 1 + count]
    # A position's quickest filter stands in for a rate that may not be measured.
    filters = np.flatnonzero(steps.invariant)[: memory.size - memory.input_size] + memory.states + memory.input_size
    own = (columns < memory.states) | (columns >= lifting.augmented_size) | np.isin(columns, filters)
    own &= ~np.isin(columns, minor)
    states, taps = (1 + np.flatnonzero(offered & kind) for kind in (own, owners >= 0))
    quickest = taps[: len(set(owners[taps - 1]))]
    plain, size, fading = (form * count for form in (CLIPPED, CLIPPED_SIZE, FADING))
    pool = [
        combinations_with_replacement(states, 2),
        zip(states + SIZE * count, states, strict=True),
        ((size + first, second) for first, second in permutations(states, 2)),
        zip(plain + taps, taps, strict=True),
        zip(size + taps, taps, strict=True),
        product(plain + states, taps),
        ((state, state, tap) for state, tap in product(plain + states, taps)),
        product(size + states, taps),
        zip(fading + states, states, strict=True),
        product(fading + states, taps),
        ((plain + first, second) for first, second in combinations(quickest, 2)),
        ((first, first, second) for first, second in product(plain + states, states)),
    ]
    kinds = 2 + (len(states) <= FEW) if offer == RIGID_BODY else None
    rows = islice(((*row, 0)[:DEGREE] for kind in pool[:kinds] for row in kind), POOL)
    distance = lifting.centre - np.where(owners >= 0, rest[owners], 0)
    gain, shift = np.array([lifting.scale, distance]) / np.hypot(distance, lifting.scale)
    factors = np.array(list(rows), int).reshape(-1, DEGREE)
    return replace(
        lifting, products=Products(factors, gain, shift, lifting.low * gain + shift, lifting.high * gain + shift)
    )


def own_powers(terms: Terms) -> Array:
    """Mark (columns, states) the products that grow as a square or more of the state whose equation they are in."""
    lifting, marked = terms.lifting, np.zeros(terms.used.shape, bool)
    if products := lifting.products:
        read = np.where(np.isin(products.forms, (PLAIN, SIZE)), lifting.columns[products.signals], -1)
        marked[-len(products) :] = (read[..., None] == np.arange(terms.memory.states)).sum(axis=1) > 1
    return marked
