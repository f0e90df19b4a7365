"""What the launch files share. Only they import this, so nothing else needs `launch`."""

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

Arguments = dict[str, tuple[str | None, str]]  # name: (default, or None if required; description)

NAMESPACE: Arguments = {"namespace": ("", "namespace of the nodes and their topics")}
REMAP: Arguments = {"remap": ("", "topic remappings, as FROM:=TO,FROM:=TO")}
RECORD: Arguments = {"record": ("", "folder of a new bag to record to; empty for none")}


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
            on_exit=Shutdown() if vital else None,
        )


def describe(arguments: Arguments, nodes: Callable[[Launch], list[Action]]) -> LaunchDescription:
    """Return the launch description of some arguments and the nodes that follow from them."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, (default, about) in arguments.items()
    ]

    def start(context: LaunchContext) -> list[Action]:
        return nodes(Launch({name: context.launch_configurations[name] for name in arguments}))

    return LaunchDescription([*declared, OpaqueFunction(function=start)])
