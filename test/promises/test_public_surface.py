"""The first promise: nothing that a released program may call goes away."""

import inspect
import re
import runpy
import sys
from ast import AnnAssign, Assign, literal_eval, parse
from functools import reduce
from importlib.metadata import distribution
from pathlib import Path

import pytest
import yaml

import bls_koopman_ros
from bls_koopman_ros.cli.main import main

HERE = Path(__file__).parent
FILES, ROOT = HERE / "format1", HERE.parents[1]
SURFACE = yaml.safe_load((HERE / "surface.yaml").read_text())


@pytest.mark.parametrize(("name", "released"), SURFACE["python"].items())
def test_a_released_call_still_binds(name, released):
    signature = inspect.signature(reduce(getattr, name.split("."), bls_koopman_ros))
    ordered = released[: released.index("*")] if "*" in released else released
    assert list(signature.parameters)[: len(ordered)] == ordered
    signature.bind(*ordered, **dict.fromkeys(released[len(ordered) + 1 :]))  # a new argument needs a default


def test_the_model_and_the_error_keep_their_shape():
    model = bls_koopman_ros.KoopmanModel.load(FILES / "dsrv.npz")
    assert [name for name in SURFACE["model_attributes"] if not hasattr(model, name)] == []
    assert issubclass(bls_koopman_ros.InputError, ValueError)


def test_every_executable_is_installed_and_loads():
    scripts = {entry.name: entry for entry in distribution("bls_koopman_ros").entry_points}
    for name in SURFACE["executables"]:
        assert callable(scripts[name].load()) and (ROOT / "libexec" / name).is_file()


@pytest.mark.parametrize(("verb", "words"), SURFACE["commands"].items())
def test_a_command_keeps_its_flags_and_choices(verb, words, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")
    with pytest.raises(SystemExit):
        main([verb, "--help"])
    assert set(words) <= set(re.findall(r"[\w-]+", capsys.readouterr().out))


def test_the_package_runs_as_a_module(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["bls-koopman", "--version"])
    with pytest.raises(SystemExit):
        runpy.run_module("bls_koopman_ros", run_name="__main__")
    assert capsys.readouterr().out.strip() == bls_koopman_ros.__version__


def assigned(path):
    """Return the syntax of each of a file's top-level values. Importing it would need `launch`."""
    nodes = [node for node in parse(path.read_text()).body if isinstance(node, Assign | AnnAssign)]
    return {(node.targets[0] if isinstance(node, Assign) else node.target).id: node.value for node in nodes}


@pytest.mark.parametrize(("name", "released"), SURFACE["launch_files"].items())
def test_a_launch_file_keeps_its_arguments(name, released):
    shared = assigned(next((ROOT / "bls_koopman_ros").rglob("launching.py")))
    arguments, names = assigned(ROOT / "launch" / f"{name}.launch.py")["ARGUMENTS"], set()
    for key, value in zip(arguments.keys, arguments.values, strict=True):
        names |= {key.value} if key else set(literal_eval(shared[value.id]))
    assert set(released) <= names


@pytest.mark.xdist_group("dds")
def test_every_node_keeps_its_parameters_and_topics(ros, tmp_path):
    from rcl_interfaces.srv import ListParameters

    vehicle = {"vehicle": FILES / "dsrv.yaml"}
    needs = {
        "bemp_controller_node": {**vehicle, "model": FILES / "dsrv.npz"},
        "excitation_node": vehicle,
        "recorder_node": {**vehicle, "output": tmp_path / "bag"},
        "player_node": {**vehicle, "bag": FILES / "dive"},
    }
    for node in SURFACE["nodes"]:
        ros.start(node, needs.get(node, {"wait_for": 100}))
    for node, released in SURFACE["nodes"].items():
        client = ros.node.create_client(ListParameters, f"{node}/list_parameters")
        ros.until(client.service_is_ready, node)
        ros.spin(0.3)
        answer = client.call_async(ListParameters.Request())
        ros.until(answer.done, node)
        assert set(released["parameters"]) <= set(answer.result().result.names)
        for side, ends in (
            ("subscribes", ros.node.get_subscriptions_info_by_topic),
            ("publishes", ros.node.get_publishers_info_by_topic),
        ):
            for topic, kind in released[side].items():

                def linked(end=(node, kind), topic=topic, ends=ends):
                    return end in [(found.node_name, found.topic_type) for found in ends(topic)]

                ros.until(linked, f"{node}, which {side} {topic}")
    ros.until(ros.status, "diagnostics")
    assert set(SURFACE["diagnostics"]) <= set(ros.status())
