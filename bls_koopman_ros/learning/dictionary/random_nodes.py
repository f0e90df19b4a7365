"""The paper's random feature and enhancement nodes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ...arrays import Array
from ...koopman.lifting import FAN_IN, Lifting, standardise
from .recipe import Offer, Recipe

POOL = 300  # feature nodes drawn for each batch, of which the most useful stay; a third as many enhancement nodes
PER_STATE = 8  # the most that a batch adds to one state's equation
RIDGE = 1e-6


def random_nodes(offer: Offer) -> Iterator[Recipe]:
    """Algorithm 1: add batches of nodes for as long as each leaves the least held-out error yet."""
    base = offer.leader()
    for batches in count(1):
        yield (grown := replace(base, node_batches=batches))
        if offer.leader() != grown:
            return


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
    # Gentle tanh nodes beat sharp ones on held-out data, most of all on short recordings.
    weights *= (rng.uniform(0.1, 0.5, nodes) if activation == "tanh" else 0.5) / width
    anchors = centre + 1.5 * (sources[rng.integers(len(sources), size=nodes)] - centre)
    # Off its centre a tanh curves one way, as a square does.
    shift = rng.uniform(-1, 1, nodes) * (activation == "tanh")
    drawn[np.append(True, moving)] = np.vstack([shift - (anchors.T * weights).sum(axis=0), weights])
    return drawn
