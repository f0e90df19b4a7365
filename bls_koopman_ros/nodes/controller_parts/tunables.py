"""The controller's parameters that can change in flight."""

from dataclasses import replace
from typing import Any

from rclpy.node import Node

from ...errors import InputError
from ...messages.commands import CommandMessage
from ...messages.topics import prefixed
from ...vehicle import Input, Vehicle, by_topic
from ...vehicle.keys import number
from ..common.runtime.parameters import quantity
from ..common.topics.graph import message_class
from ..common.topics.links import topic_type

_SETTINGS = ("track", "effort", "smoothing")


class Tunables:
    """Declares them with the vehicle file's values, and turns changes into a checked vehicle."""

    def __init__(self, node: Node, vehicle: Vehicle) -> None:
        self._node, settings = node, vehicle.controller
        table: list[tuple[str, Any, str, float, float]] = [
            ("horizon", settings.horizon, "steps that the plan looks ahead; unset: from the model", 1, 5000),
            ("dither", settings.dither, "added excitation, as a share of each input's half range", 0.0, 0.5),
            ("plan_speed", 0.3, "m/s along a plan whose poses have no usable stamps", 1e-3, 1e3),
        ]
        for name, weight in settings.track.items():
            table.append((f"track.{name}", weight, f"weight on the squared error of {name}", 0.0, 1e15))
            table.append((f"setpoint.{name}", None, f"the value of {name} to fly to", -1e9, 1e9))
        for signal in (*vehicle.states, *vehicle.controlled):
            name, kind = signal.name, "hard" if isinstance(signal, Input) else "soft"
            table.append((f"min.{name}", signal.min, f"{kind} lower limit of {name}", -1e15, 1e15))
            table.append((f"max.{name}", signal.max, f"{kind} upper limit of {name}", -1e15, 1e15))
            if isinstance(signal, Input):
                table.append((f"setpoint.{name}", None, f"the value to hold {name} at, if it is spare", -1e9, 1e9))
                table.append((f"max_rate.{name}", signal.max_rate, f"largest change of {name} a second", 1e-12, 1e15))
                for key, what in (("effort", "square"), ("smoothing", "squared change")):
                    about = f"weight on the {what} of {name}; unset: from the model"
                    table.append((f"{key}.{name}", getattr(settings, key).get(name), about, 0.0, 1e15))
        self._checks = {name: number(low, high, isinstance(low, int)) for name, _, _, low, high in table}
        self.initial = {}
        for name, default, about, low, high in table:
            if node.has_parameter(name):  # from an earlier configuration
                node.undeclare_parameter(name)
            value = quantity(node, name, default, about, low, high, live=True)
            if value is not None and value != default:
                self.initial[name] = value

    def apply(self, vehicle: Vehicle, changes: dict[str, Any]) -> tuple[Vehicle, dict[str, float]]:
        """Return the changed vehicle and any new setpoints, or raise InputError."""
        setpoints, original = {}, vehicle
        for parameter in (name for name in changes if name in self._checks):
            value = self._checks[parameter](changes[parameter], f"parameter {parameter}")
            key, _, name = parameter.partition(".")
            if key == "setpoint":
                setpoints[name] = value
            elif key == "plan_speed":  # read when a plan comes
                continue
            elif key in _SETTINGS or not name:
                entry: Any = {**getattr(vehicle.controller, key), name: value} if name else value
                vehicle = replace(vehicle, controller=replace(vehicle.controller, **{key: entry}))
            else:
                states, inputs = (
                    tuple(replace(signal, **{key: value}) if signal.name == name else signal for signal in group)
                    for group in (vehicle.states, vehicle.inputs)
                )
                vehicle = replace(vehicle, states=states, inputs=inputs)  # type: ignore[arg-type]
        if vehicle is not original:
            try:
                vehicle.check()
                if vehicle.controlled != original.controlled:
                    self._check_fields(vehicle)
            except InputError as error:
                raise InputError(f"parameter {', '.join(changes)}: {error}") from None
        return vehicle, setpoints

    def _check_fields(self, vehicle: Vehicle) -> None:
        """Refuse limits that the commands' fields cannot hold. A type not known yet is checked when it is linked."""
        node = self._node
        prefix = node.get_parameter("topic_prefix").value if node.has_parameter("topic_prefix") else ""
        for topic, inputs in by_topic(vehicle.controlled).items():
            if kind := topic_type(node, inputs, prefixed(prefix, topic)):
                CommandMessage(vehicle, topic, message_class(kind, topic)())
