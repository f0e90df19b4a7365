import fcntl
import os
from contextlib import contextmanager
from dataclasses import replace

import pytest
from hosts import WITH_ROS, WITHOUT_ROS, Plain, python_without_ros
from hypothesis import settings
from support import CONFIG, SHIPPED, shipped_model

from bls_koopman_ros import KoopmanModel
from bls_koopman_ros.control.mpc import planner
from bls_koopman_ros.control.supervision.supervisor import Supervisor
from bls_koopman_ros.vehicle import Vehicle

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """The tests with live nodes go first: they are long, and need a worker that has not yet given way."""
    items.sort(key=lambda item: not item.get_closest_marker("xdist_group"))


@pytest.fixture(autouse=True)
def give_way_to_live_nodes(request):
    """A worker that only computes must not hold up the one whose nodes run in real time."""
    if hasattr(request.config, "workerinput") and not request.node.get_closest_marker("xdist_group"):
        os.setpriority(os.PRIO_PROCESS, 0, 19)


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture(scope="session", autouse=True)
def tune_each_shipped_controller_once():
    """Hundreds of tests make the same few controllers, and the search for margins is most of that work."""
    known, tune = {}, planner.tune

    def remembered(model, vehicle, tangent):
        if not any(model is one for one in SHIPPED.values()):
            return tune(model, vehicle, tangent)
        if (key := (id(model), repr(vehicle))) not in known:
            known[key] = tune(model, vehicle, tangent)
        return known[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planner, "tune", remembered)
        yield


@pytest.fixture(autouse=True)
def no_false_alarm_of_the_loop(request, monkeypatch):
    """A flight in a test raises neither oscillation nor saturation, unless the test is marked as unhealthy.

    Models with no file are left out, since the trainer flies its failing candidates too.
    """
    raised, fly = set(), Supervisor.command

    def command(self, *arguments):
        answer = fly(self, *arguments)
        if not request.node.get_closest_marker("unhealthy") and self._model.source != "model":
            raised.update(text for text in answer.warnings if text.startswith(("oscillation", "saturation")))
        return answer

    monkeypatch.setattr(Supervisor, "command", command)
    yield
    assert not raised


def _shipped(name):
    return shipped_model(name), Vehicle.load(CONFIG / f"{name}.yaml")


@pytest.fixture(scope="session")
def paper():
    return _shipped("dsrv_paper")


@pytest.fixture(scope="session")
def dsrv():
    return _shipped("dsrv")


@pytest.fixture(scope="session")
def auv():
    return _shipped("auv")


@pytest.fixture(scope="session")
def rov():
    return _shipped("rov")


@pytest.fixture
def ros():
    """Nodes as real processes, and a node of the test's own, on a private localhost domain."""
    pytest.importorskip("rclpy", reason="rclpy is not installed")
    from live import Live

    with Live() as live:
        yield live


@pytest.fixture(scope="session")
def plain_python(tmp_path_factory):
    return python_without_ros(tmp_path_factory.mktemp("venv"))


@pytest.fixture
def plain(plain_python):
    """A computer with no ROS."""
    with Plain(plain_python) as host:
        yield host


@pytest.fixture(params=[pytest.param("ros", marks=WITH_ROS), pytest.param("plain", marks=WITHOUT_ROS)])
def host(request):
    """A computer with ROS, and then one without."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def shared_folder(request, tmp_path_factory):
    """Return a context that gives a folder to one worker at a time, so that what is slow to make is made once."""
    base = tmp_path_factory.getbasetemp()

    @contextmanager
    def taking(name):
        (folder := (base.parent if hasattr(request.config, "workerinput") else base) / name).mkdir(exist_ok=True)
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield folder

    return taking


@pytest.fixture(scope="session")
def files(shared_folder, plain_python):
    """The arguments of `fly` for the stand-in, from the guide's commands with no ROS."""
    with shared_folder("plongée 1") as folder, Plain(plain_python) as host:
        log, vehicle, model = (str(folder / name) for name in ("dive.tlog", "rov.yaml", "rov.npz"))
        if not os.path.exists(model):
            host.run("stand-in", "--log", log, "--duration", "900")
            host.run("inspect", log, "--draft", vehicle)
            host.run("train", log, "--vehicle", vehicle, "--output", model)
    return [model, "--vehicle", vehicle]


@pytest.fixture(scope="session")
def auv_survey():
    return _shipped("auv_survey")


@pytest.fixture(scope="session")
def boat(shared_folder):
    """The twin-propeller boat with its position, from a short recording of steps."""
    from bls_koopman_ros.learning.train import train
    from bls_koopman_ros.simulation.missions import record
    from bls_koopman_ros.studies.fleet import FLEET
    from bls_koopman_ros.studies.survey import with_position

    vehicle = with_position(FLEET["boat"].vehicle()).with_settings(track={"heading": 1, "speed": 1})
    with shared_folder("boat") as folder:
        if not (folder / "m.npz").exists():
            train(vehicle, [record(FLEET["boat"], "mixed", 0, 400).episode(vehicle)]).model.save(folder / "m.npz")
    model = SHIPPED["boat"] = replace(KoopmanModel.load(folder / "m.npz"), source="model")
    return model, vehicle
