"""The controller alone, for a real driver."""

from bls_koopman_ros.nodes.common.launching import EXPLORE, NAMESPACE, RECORD, REMAP, describe

ARGUMENTS = {
    "model": (None, "the model file"),
    "vehicle": (None, "the vehicle file"),
    "shadow": ("false", "publish commands under shadow/ only, while another autopilot flies"),
    "autostart": ("true", "false leaves the lifecycle transitions to you"),
    "use_sim_time": ("false", "follow /clock"),
    **EXPLORE,
    **NAMESPACE,
    **REMAP,
    **RECORD,
}


def nodes(launch):
    text = launch.text
    common = {"vehicle": text["vehicle"], "use_sim_time": launch.flag("use_sim_time")}
    control = {"model": text["model"], "shadow": launch.flag("shadow"), "autostart": launch.flag("autostart")}
    control |= {name: launch.number(name) for name in EXPLORE}
    controller = launch.node("bemp_controller_node", {**common, **control})
    return [controller, *launch.shadow_console(common), *launch.optional_recorder(common)]


def generate_launch_description():
    return describe(ARGUMENTS, nodes)
