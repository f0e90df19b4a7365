"""The controller with the MAVLink driver, for a vehicle under ArduSub or ArduRover."""

from bls_koopman_ros.nodes.common.launching import EXPLORE, NAMESPACE, RECORD, REMAP, describe

ARGUMENTS = {
    "model": (None, "the model file"),
    "vehicle": (None, "the vehicle file, which says 'autopilot'"),
    "link": (None, "the MAVLink connection, such as udpin:0.0.0.0:14551"),
    "path": ("", "a file of waypoints to follow"),
    "reach": ("1000", "metres that its first point may be away"),
    "shadow": ("false", "only watch a pilot fly"),
    "force": ("false", "engage even if the model is not known to be ready"),
    "system_id": ("255", "the system id that commands are sent under"),
    "signing_key": ("", "a file with the MAVLink 2 signing passphrase or key"),
    **EXPLORE,
    **NAMESPACE,
    **REMAP,
    **RECORD,
}


def nodes(launch):
    text = launch.text
    common = {"vehicle": text["vehicle"], "shadow": launch.flag("shadow")}
    link = {"link": text["link"], "signing_key": text["signing_key"], "system_id": launch.number("system_id")}
    task = {"path": text["path"], **{name: launch.number(name) for name in ("reach", *EXPLORE)}}
    force = {"force": launch.flag("force")}
    return [
        launch.node("bemp_controller_node", {**common, **task, **force, "model": text["model"]}),
        launch.node("mavlink_driver_node", {**common, **link, **force}),
        *launch.shadow_console(common),
        *launch.optional_recorder({"vehicle": text["vehicle"]}),
    ]


def generate_launch_description():
    return describe(ARGUMENTS, nodes)
