"""A recorder, and small steps added to an autopilot's commands, on a real vehicle or a simulated one."""

from bls_koopman_ros.nodes.common.launching import COLLECTION, NAMESPACE, REMAP, describe, recording

ARGUMENTS = {
    **COLLECTION,
    "autopilot": ("autopilot", "your autopilot sends each command topic under this prefix"),
    "amplitude": ("0.15", "largest step, as a share of each input's half range"),
    **NAMESPACE,
    **REMAP,
}


def nodes(launch):
    prefix = {"autopilot": launch.text["autopilot"]}
    return recording(launch, "passthrough_node", prefix, {**prefix, "duration": launch.number("duration")})


def generate_launch_description():
    return describe(ARGUMENTS, nodes)
