"""The linearisations that the planner is given."""

from dataclasses import replace

import numpy as np
import pytest
from support import drag_run, vehicle_of

from bls_koopman_ros.koopman.tangent import Tangent
from bls_koopman_ros.learning.train import train


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_strange_slopes_fade_even_if_one_signal_never_moved():
    model = train(
        vehicle_of(model={"activation": "tanh", "feature_nodes": 20, "input_lags": []}), [drag_run(1500)]
    ).model
    data, point = model.statistics, np.append(np.full(model.lifting.augmented_size, 0.3), 1)[None]
    assert model.lifting.nodes

    def tangent(motion, spread):
        return Tangent(replace(model, statistics=replace(data, motion=motion, slope_spread=spread)))(point)

    average, still = tangent(data.motion, 0.0), data.motion * [0, 1]
    np.testing.assert_allclose(tangent(still, 0.0), average, atol=1e-12)
    assert np.abs(tangent(still, 1e9) - average).max() > 1e-4
