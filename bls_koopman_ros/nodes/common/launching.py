"""What the launch files share. Only they import this, so nothing else needs `launch`."""

import os
from collections.abc import Callable
from typing import Any

from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ...errors import InputError
from ...files import PACKAGE
from ...vehicle.keys import flag, number
from .runtime.process import LAUNCHED_BY

Arguments = dict[str, tuple[str | None, str]]  # name: (default, or None if required; description)

NAMESPACE: Arguments = {"namespace": ("", "namespace of the nodes and their topics")}
REMAP: Arguments = {"remap": ("", "topic remappings, as FROM:=TO,FROM:=TO")}
RECORD: Arguments = {"record": ("", "folder of a new bag to record to; empty for none")}
EXPLORE: Arguments = {
    "explore": ("0", "seconds to explore for, while the controller holds the vehicle"),
    "explore_radius": ("30", "metres within which a craft that steers explores"),
}
COLLECTION: Arguments = {
    "use_sim_time": ("false", "follow /clock, as your own simulator gives it"),
    "output": (None, "folder of the new bag"),
    "vehicle": ("", "the vehicle file; with sim, empty for the shipped one"),
    "duration": ("1200", "seconds of steps"),
    "hold": ("0", "typical length of a step, s; 0: from the period and the rate limits"),
    "seed": ("0", "seed of the steps"),
    "sim": ("", "also start a simulated vehicle, such as auv, in lock-step"),
}


class Launch:
    """One launch's arguments, as text, and the means to start nodes with them."""

    def __init__(self, values: dict[str, str]) -> None:
        self.text = values

    def flag(self, name: str) -> bool:
        return flag(self.text[name], f"launch argument {name}")

    def number(self, name: str) -> float:
        return number()(self.text[name], f"launch argument {name}")

    def node(self, executable: str, parameters: dict[str, Any], vital: bool = True) -> Node:
        """Return a node. The exit of a `vital` one ends the launch."""
        pairs = [pair.strip().split(":=") for pair in self.text.get("remap", "").split(",") if pair.strip()]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"launch argument remap: '{self.text['remap']}' is not of the form FROM:=TO,FROM:=TO.")
        typed = {name: ParameterValue(value, value_type=type(value)) for name, value in parameters.items()}
        return Node(
            package=PACKAGE,
            executable=executable,
            namespace=self.text["namespace"] or None,
            parameters=[typed],
            remappings=[tuple(pair) for pair in pairs],
            output="screen",
            additional_env={LAUNCHED_BY: str(os.getpid())},
            on_exit=Shutdown() if vital else None,
        )

    def shadow_console(self, parameters: dict[str, Any]) -> list[Node]:
        """Return, for a shadow, the node that shows what it makes of the flight and ends with a summary."""
        return [self.node("console_node", {**parameters, "shadow": True}, vital=False)] if self.flag("shadow") else []

    def optional_recorder(self, parameters: dict[str, Any]) -> list[Node]:
        """Return a recorder if `record` names a folder. A full disk must not end a real dive, so it is not vital."""
        folder = self.text["record"]
        return [self.node("recorder_node", {**parameters, "output": folder}, vital=False)] if folder else []


def recording(launch: Launch, executable: str, own: dict[str, Any], simulation: dict[str, Any]) -> list[Node]:
    """Return a recorder, a node that sends steps, and any simulator. The last two get some parameters of their own."""
    from ...simulation.presets import preset  # CasADi, which vehicle.launch.py does without

    text = launch.text
    simulated = preset(text["sim"]) if text["sim"] else None
    if not (simulated or text["vehicle"]):
        raise InputError("give vehicle:=FILE for a real vehicle, or sim:=auv for a simulated one.")
    vehicle = text["vehicle"] or str(simulated and simulated.vehicle_path)
    common = {"vehicle": vehicle, "use_sim_time": launch.flag("use_sim_time") or bool(simulated)}
    pattern = {name: launch.number(name) for name in ("duration", "amplitude", "hold", "seed")}
    # Where commands pass through the launch, a full disk must not cut the autopilot off from the vehicle.
    started = [
        launch.node("recorder_node", {**common, "output": text["output"]}, vital=bool(simulated) or not own),
        launch.node(executable, {**common, **pattern, **own}),
    ]
    if simulated:
        steps = {"preset": simulated.name, "lock_step": True, "wait_for": 2, "recorded": True, "seed": pattern["seed"]}
        started.append(launch.node(simulated.node, {**steps, **simulation}))
    return started


def describe(arguments: Arguments, nodes: Callable[[Launch], list[Action]]) -> LaunchDescription:
    """Return the launch description of some arguments and the nodes that follow from them."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, (default, about) in arguments.items()
    ]

    def start(context: LaunchContext) -> list[Action]:
        return nodes(Launch({name: context.launch_configurations[name] for name in arguments}))

    return LaunchDescription([*declared, OpaqueFunction(function=start)])
