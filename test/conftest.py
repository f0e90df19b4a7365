import os

import pytest
from hypothesis import settings
from support import CONFIG, MODELS

from bls_koopman_ros import KoopmanModel
from bls_koopman_ros.vehicle import Vehicle

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        yield


def _shipped(name):
    return KoopmanModel.load(MODELS / f"{name}.npz"), Vehicle.load(CONFIG / f"{name}.yaml")


@pytest.fixture(scope="session")
def paper():
    return _shipped("dsrv_paper")


@pytest.fixture(scope="session")
def dsrv():
    return _shipped("dsrv")


@pytest.fixture(scope="session")
def auv():
    return _shipped("auv")


@pytest.fixture
def ros():
    """Nodes as real processes, and a node of the test's own, on a private localhost domain."""
    pytest.importorskip("rclpy", reason="rclpy is not installed")
    from live import Live

    with Live() as live:
        yield live
