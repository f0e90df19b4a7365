"""The nodes' executables. Each also runs as `python -m bls_koopman_ros.nodes NAME`."""

import sys

from .common.runtime.process import run

NODES = {
    "dsrv_sim_node": ("simulator", "DsrvSimulator"),
    "auv_sim_node": ("simulator", "AuvSimulator"),
    "rov_sim_node": ("simulator", "RovSimulator"),
    "bemp_controller_node": ("controller", "ControllerNode"),
    "excitation_node": ("excitation", "ExcitationNode"),
    "passthrough_node": ("passthrough", "PassThroughNode"),
    "recorder_node": ("recorder", "RecorderNode"),
    "player_node": ("player", "PlayerNode"),
    "mavlink_driver_node": ("mavlink_driver", "MavlinkDriverNode"),
    "console_node": ("console", "ConsoleNode"),
}


def dsrv_sim_node() -> int:
    return run(*NODES["dsrv_sim_node"])


def auv_sim_node() -> int:
    return run(*NODES["auv_sim_node"])


def rov_sim_node() -> int:
    return run(*NODES["rov_sim_node"])


def bemp_controller_node() -> int:
    return run(*NODES["bemp_controller_node"])


def excitation_node() -> int:
    return run(*NODES["excitation_node"])


def passthrough_node() -> int:
    return run(*NODES["passthrough_node"])


def recorder_node() -> int:
    return run(*NODES["recorder_node"])


def player_node() -> int:
    return run(*NODES["player_node"])


def mavlink_driver_node() -> int:
    return run(*NODES["mavlink_driver_node"])


def console_node() -> int:
    return run(*NODES["console_node"])


if __name__ == "__main__":
    name = sys.argv.pop(1) if len(sys.argv) > 1 else ""
    choices = {**NODES, "echo": ("probe", "EchoNode"), "probe": ("probe", "ProbeNode"), "soak": ("soak", "SoakNode")}
    sys.exit(run(*choices[name]) if name in choices else f"Name a node: {', '.join(NODES)}.")
