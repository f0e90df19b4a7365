"""A bag played into the controller in shadow mode."""

from bls_koopman_ros.nodes.common.launching import describe
from bls_koopman_ros.nodes.common.replaying import CONTROLLER_PARAMETERS

ARGUMENTS = {
    "bag": (None, "the bag to play"),
    "model": (None, "the model file"),
    "vehicle": (None, "the vehicle file"),
    "output": ("", "folder for the table and plot of both sets of commands; empty for the summary alone"),
    "namespace": ("review", "keeps the replayed setpoints from a live controller"),
}


def nodes(launch):
    text = launch.text
    return [
        launch.node(
            "bemp_controller_node", {"model": text["model"], "vehicle": text["vehicle"], **CONTROLLER_PARAMETERS}
        ),
        launch.node("player_node", {name: text[name] for name in ("bag", "vehicle", "output")}),
    ]


def generate_launch_description():
    return describe(ARGUMENTS, nodes)
