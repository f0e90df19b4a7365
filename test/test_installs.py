"""Installs that differ from the locked one: an old OSQP, and a ROS that knows other variables."""

import osqp
import pytest
from support import CONFIG, MODELS

from bls_koopman_ros.cli.main import main
from bls_koopman_ros.workflows.session import private_environment


@pytest.mark.parametrize("version", ["0.6.7.post3", "1.0.5"])
def test_an_old_osqp_is_named_with_the_mend(monkeypatch, capsys, version):
    monkeypatch.setattr(osqp, "__version__", version)
    assert main(["evaluate", str(MODELS / "dsrv.npz"), "--vehicle", str(CONFIG / "dsrv.yaml"), "--fly"]) == 2
    message = capsys.readouterr().err
    assert version in message and "'osqp>=1.1,<2'" in message


def test_a_private_run_keeps_to_loopback_on_every_release(monkeypatch):
    outward = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "FASTDDS_ENVIRONMENT_FILE")
    for name, value in {"ROS_LOCALHOST_ONLY": "0", "ROS_DOMAIN_ID": "42", **dict.fromkeys(outward, "x")}.items():
        monkeypatch.setenv(name, value)
    environment = private_environment()
    assert (environment["ROS_LOCALHOST_ONLY"], environment["ROS_AUTOMATIC_DISCOVERY_RANGE"]) == ("1", "LOCALHOST")
    assert environment["ROS_DOMAIN_ID"] != "42" and not environment.keys() & outward
