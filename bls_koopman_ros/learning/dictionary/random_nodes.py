"""The paper's random feature and enhancement nodes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ...arrays import Array
from ...koopman.lifting import FAN_IN, Lifting, standardise
from .memory import ample_lags
from .recipe import Offer, Recipe

POOL = 300  # feature nodes drawn for each batch, of which the most useful stay
FEATURES_EACH = 4  # feature nodes for each enhancement node
FIRST_DENSE = 96  # feature nodes in the first batch that is kept whole; each later batch doubles the count
STEPS_EACH = 6  # of the recording, for each such node
HOPELESS = 1.5  # times the leader's error: a whole batch that leaves more is not grown
GROWING = 0.9  # of the error before it, that a batch may leave for another to follow
PER_STATE = 8  # the most that a batch adds to one state's equation
ACTIVATION = "tanh"  # bounded, where the paper's thin plate grows as a parabola between and beyond the data


def random_nodes(offer: Offer) -> Iterator[Recipe]:
    """Algorithm 1: add batches of nodes for as long as each cuts the held-out error.

    First the best of each batch are fitted to what the leader leaves. If they help, the leader's other terms may be
    imitating a law that nodes fit better alone, so they are grown on the plainest model too. Then whole batches are
    fitted by least squares, as in the paper, which suits a law that is smooth but like no product.
    """
    base = offer.leader()
    for batches in count(1):
        yield (grown := replace(base, node_batches=batches))
        if offer.leader() != grown:
            break
    if offer.leader() != base:
        yield from _sparse_batches(offer, replace(offer.plainest, delay=base.delay))
    whole = Recipe(*ample_lags(offer.vehicle, offer.steps), min(base.delay, 1), base.curves, multi_step=False)
    error = np.inf
    for batches in count(1):
        if dense_features(batches) > min(offer.steps / STEPS_EACH, offer.vehicle.model.max_nodes):
            return
        yield (grown := replace(whole, node_batches=batches))
        before, error = error, offer.error(grown)
        if error > min(1.05 * before, HOPELESS * offer.error(offer.leader())):
            return


def _sparse_batches(offer: Offer, recipe: Recipe) -> Iterator[Recipe]:
    error, before = offer.error(recipe), np.inf
    while error < GROWING * before:
        yield (recipe := replace(recipe, node_batches=recipe.node_batches + 1))
        before, error = error, offer.error(recipe)


def dense_features(batches: int) -> int:
    """Count the feature nodes in some whole batches."""
    return FIRST_DENSE << (batches - 1)


def with_nodes(
    lifting: Lifting, augmented: Array, features: int, enhancements: int, rng: np.random.Generator
) -> Lifting:
    """Add feature nodes to a lifting, and then enhancement nodes that read its first feature nodes."""
    augmented = augmented[rng.permutation(len(augmented))[:4000]]
    lifting = lifting.grown(_draw(rng, lifting.signals(lifting(augmented)), features, lifting.activation))
    if not (enhancements and lifting.features):
        return lifting
    sources = lifting(augmented)[:, lifting.constant + 1 :][:, : min(FAN_IN, lifting.features)]
    return lifting.grown(enhancements=_draw(rng, sources, enhancements, lifting.activation))


def _draw(rng: np.random.Generator, sources: Array, nodes: int, activation: str) -> Array:
    """Draw weights for nodes that read `sources` (rows, d), each centred near a row of the data.

    A node reads one to three sources: forces are products of a few signals, such as speed and fin angle,
    and a dense mix of forty would hide them. None reads a source that never moved.
    """
    moving = np.ptp(sources, axis=0) > 0
    drawn, sources = np.zeros((1 + len(moving), nodes)), sources[:, moving]
    centre, spread = standardise(sources)
    rank = rng.random((len(centre), nodes)).argsort(axis=0).argsort(axis=0)
    weights = rng.standard_normal((len(centre), nodes)) * (rank < rng.choice([1, 2, 2, 2, 3, 3], nodes))
    weights *= 1 / spread[:, None]
    width = np.maximum(((sources[:2000] - centre) @ weights).std(axis=0), 1e-3)
    # Most tanh nodes are gentle, which is safer on short recordings. A few are sharp, for laws with a knee.
    weights *= (0.1 + 2 * rng.random(nodes) ** 3 if activation == "tanh" else 0.5) / width
    anchors = centre + 1.5 * (sources[rng.integers(len(sources), size=nodes)] - centre)
    # Off its centre a tanh curves one way, as a square does.
    shift = rng.uniform(-1, 1, nodes) * (activation == "tanh")
    drawn[np.append(True, moving)] = np.vstack([shift - (anchors.T * weights).sum(axis=0), weights])
    return drawn
