"""What may import what."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from support import CONFIG, MODELS, ROOT

PACKAGE = "bls_koopman_ros"
MAY_IMPORT = {
    "vehicle": "",
    "messages": "vehicle",
    "ardupilot": "vehicle",
    "koopman": "vehicle",
    "control": "vehicle koopman",
    "learning": "vehicle koopman control",
    "recordings": "vehicle messages ardupilot control learning",
    "simulation": "vehicle messages ardupilot koopman control learning",
    "reports": "vehicle koopman control learning",
    "flight": "vehicle messages ardupilot koopman control recordings reports",
    "nodes": "vehicle messages ardupilot koopman control recordings simulation reports flight",
    "workflows": "vehicle messages ardupilot koopman control learning recordings simulation reports flight nodes",
    "studies": "vehicle messages ardupilot koopman control learning recordings simulation reports nodes workflows",
    "cli": "vehicle koopman learning recordings simulation reports flight nodes workflows studies",
}


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)


def test_without_ros_control_works_and_a_node_says_what_to_install():
    result = python(
        "import sys; sys.modules['rclpy'] = None\n"
        "from bls_koopman_ros import Controller\n"
        f"controller = Controller.load({str(MODELS / 'dsrv.npz')!r}, {str(CONFIG / 'dsrv.yaml')!r})\n"
        "assert controller.step(dict.fromkeys(controller.model.state_names, 0.0)).ok\n"
        "from bls_koopman_ros.nodes.__main__ import bemp_controller_node; sys.exit(bemp_controller_node())"
    )
    assert result.returncode == 2 and "pip install" in result.stderr and "Traceback" not in result.stderr


@pytest.mark.parametrize("module", ["control.controller", "nodes.controller", "nodes.excitation"])
def test_flying_imports_neither_the_trainer_nor_a_simulator_nor_matplotlib(module):
    if module.startswith("nodes"):
        pytest.importorskip("rclpy", reason="rclpy is not installed")
    loaded = python(f"import sys, {PACKAGE}.{module}; print(*sys.modules)").stdout.split()
    unwanted = [f"{PACKAGE}.{layer}" for layer in ("learning", "simulation", "recordings", "reports", "studies")]
    assert f"{PACKAGE}.{module}" in loaded and not {"casadi", "matplotlib", "rosbags", *unwanted} & set(loaded)


def imports():
    """Return what each module imports, anywhere in its text."""
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / PACKAGE).rglob("*.py")}
    graph = {}
    for module, path in paths.items():
        found = graph[module.removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
                parts = [f"{source}.{alias.name}" for alias in node.names]
                found.update(part if part in paths else source for part in parts)
    return graph


def layer(module):
    return module.split(".")[1] if module.startswith(f"{PACKAGE}.") else None


def test_imports_run_one_way():
    for module, imported in imports().items():
        if module not in (PACKAGE, f"{PACKAGE}.__main__"):
            allowed = {layer(module), *MAY_IMPORT.get(layer(module), "").split()}
            assert {layer(name) for name in imported} & set(MAY_IMPORT) <= allowed, module
            assert layer(module) == "nodes" or not any(name.split(".")[0] == "rclpy" for name in imported), module


def test_no_modules_import_each_other_in_a_circle():
    graph = imports()
    del graph[PACKAGE]  # its imports are for type checkers only
    assert len(list(TopologicalSorter(graph).static_order())) > len(graph)


def test_every_package_has_its_place():
    assert {path.parent.name for path in (ROOT / PACKAGE).glob("*/__init__.py")} == set(MAY_IMPORT)
