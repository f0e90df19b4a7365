"""Drawing the random weights of feature and enhancement nodes."""

import numpy as np

from ...arrays import Array
from ...koopman.lifting import FAN_IN, Lifting, standardise


def draw_nodes(rng: np.random.Generator, sources: Array, count: int, activation: str) -> Array:
    """Draw weights for nodes that read `sources` (rows, d), each centred near a row of the data.

    A node reads one to three sources: forces are products of a few signals, such as speed and fin angle,
    and a dense mix of forty would hide them.
    """
    centre, spread = standardise(sources)
    size = sources.shape[1]
    rank = rng.random((size, count)).argsort(axis=0).argsort(axis=0)
    weights = rng.standard_normal((size, count)) * (rank < rng.choice([1, 2, 2, 2, 3, 3], count))
    weights *= 1 / spread[:, None]
    width = np.maximum(((sources[:2000] - centre) @ weights).std(axis=0), 1e-3)
    # Gentle tanh nodes beat sharp ones on held-out data, most of all on short recordings.
    weights *= (rng.uniform(0.1, 0.5, count) if activation == "tanh" else 0.5) / width
    anchors = centre + 1.5 * (sources[rng.integers(len(sources), size=count)] - centre)
    # Off its centre a tanh curves one way, as a square does.
    shift = rng.uniform(-1, 1, count) * (activation == "tanh")
    return np.vstack([shift - (anchors.T * weights).sum(axis=0), weights])


def draw_lifting(
    linear: Lifting, augmented: Array, features: int, enhancements: int, rng: np.random.Generator
) -> Lifting:
    """Give a linear lifting this many feature nodes, the constant among them, and enhancement nodes."""
    augmented = augmented[rng.permutation(len(augmented))[:4000]]
    lifting = linear.grown(draw_nodes(rng, linear.signals(linear(augmented)), max(features - 1, 0), linear.activation))
    if not enhancements:
        return lifting
    sources = lifting(augmented)[:, lifting.constant + 1 :][:, :FAN_IN]
    return lifting.grown(enhancements=draw_nodes(rng, sources, enhancements, linear.activation))
