"""The lifting and the memory, against answers from elsewhere."""

from dataclasses import replace

import numpy as np
import pytest
from support import linear_run

from bls_koopman_ros.koopman.lifting import Lifting
from bls_koopman_ros.koopman.memory import Memory
from bls_koopman_ros.koopman.products import Products
from bls_koopman_ros.learning.dictionary.random_nodes import with_nodes


def small_lifting(activation, augmented):
    invariant, wraps = np.arange(4) == 0, np.arange(4) == 1
    linear = Lifting.linear(augmented, invariant, wraps, activation)
    rng, signals = np.random.default_rng(0), len(linear.columns)
    bounds = np.outer([-0.7, 0.7], np.ones(signals))
    products = Products(rng.integers(1 + 5 * signals, size=(20, 3)), *rng.normal(size=(2, signals)), *bounds)
    return replace(with_nodes(linear, augmented, 40, 15, rng), products=products)


@pytest.mark.parametrize("activation", ["thin_plate", "tanh"])
def test_the_jacobian_matches_finite_differences(activation):
    augmented = np.random.default_rng(1).normal(size=(200, 4))
    lifting, point = small_lifting(activation, augmented), 0.5 * augmented[0]
    exact = lifting.slopes(lifting(point[None]), np.eye(lifting.size))[0]
    numeric = np.array([(lifting(point + 1e-6 * unit) - lifting(point - 1e-6 * unit)) / 2e-6 for unit in np.eye(4)])
    np.testing.assert_allclose(exact, numeric.T, atol=1e-6)


@pytest.mark.parametrize("activation", ["thin_plate", "tanh"])
def test_the_fast_lift_matches_the_plain_one_inside_and_outside_the_data(activation):
    augmented = np.random.default_rng(1).normal(size=(200, 4))
    lifting = small_lifting(activation, augmented)
    for row in (augmented[0], 50 * augmented[1]):
        np.testing.assert_allclose(np.append(*lifting.single_precision()(row.tolist())), lifting(row), 1e-3, 1e-3)


def test_memory_matches_its_recurrence():
    episode, memory = linear_run(50), Memory(2, 1, (0.7, 6.0), (2.0,), 2)
    augmented, fin = memory.augment(episode.states, episode.inputs), episode.inputs[:, 0]
    slow, change = fin[0], 0.0
    for step in range(50):
        slow += (1 - np.exp(-1 / 6)) * (fin[max(step - 2, 0)] - slow)
        change = np.exp(-1 / 2) * change + episode.states[step + 1, 0] - episode.states[step, 0]
    np.testing.assert_allclose(augmented[-1, 2:7][[0, 1, 3, 4]], [fin[-1], fin[-2], slow, change])
