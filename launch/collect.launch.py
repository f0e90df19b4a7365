"""Excitation and a recorder, on a real vehicle or a simulated one. It moves at once, with no autopilot."""

from bls_koopman_ros.nodes.common.launching import COLLECTION, NAMESPACE, REMAP, describe, recording

ARGUMENTS = {
    **COLLECTION,
    "amplitude": ("1.0", "share of each input's range to use"),
    **NAMESPACE,
    **REMAP,
}


def generate_launch_description():
    return describe(ARGUMENTS, lambda launch: recording(launch, "excitation_node", {}, {}))
