"""player_node: plays a bag into a controller in shadow mode, and compares its commands with the recorded ones."""

import sys
import time
from pathlib import Path

import numpy as np
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from ..control.estimation.inbox import Inbox
from ..errors import InputError
from ..flight.port import named
from ..messages.fields import set_time, stamp_ns
from ..messages.topics import prefixed, settable
from ..recordings.formats.rosbag.topics import ABSENT
from ..recordings.playlist import playlist
from ..reports.replay import report_replay
from ..terminal import tell
from ..vehicle import Vehicle, by_topic, names
from .common.replaying import PREFIX
from .common.runtime.parameters import file_setting, setting
from .common.runtime.process import Finished
from .common.topics.graph import Message, definition_folders, message_class, wall_timer
from .common.topics.links import Inbound

PATIENCE = 0.5  # s of wall time for an answer
START_LIMIT = 60.0  # s of wall time for the controller to appear


class PlayerNode(Node):
    """Plays as fast as the controller answers. It needs the parameters bag and vehicle."""

    def __init__(self) -> None:
        super().__init__("player_node")
        self._vehicle = vehicle = Vehicle.load(file_setting(self, "vehicle", "the vehicle file (.yaml)"))
        self._list = playlist(file_setting(self, "bag", "the bag to play"), vehicle, definition_folders())
        self._output = setting(self, "output", "", "folder for the table and plot of both sets of commands")
        self._topics, self._measured = list(by_topic(vehicle.as_applied.signals)), by_topic(vehicle.measured)
        kinds = {topic: track.channel.type for topic, track in zip(self._topics, self._list.tracks, strict=True)}
        self._outlets = [
            self.create_publisher(message_class(kind, topic), prefixed(PREFIX, topic), 100)
            for topic, kind in kinds.items()
        ]
        self._time = self.create_publisher(Clock, "/clock", 10)
        self._setpoints = {name: self.create_publisher(Float64, f"setpoint/{name}", 10) for name in settable(vehicle)}
        self._answers = Inbound(self, vehicle.controlled, self._on_answer, "shadow")
        self._inbox = Inbox(vehicle, True)  # the same gate as the controller's tells which messages get an answer
        self._next = self._next_setpoint = 0
        self._asked: tuple[int, int | None, float] | None = None  # time, stamp and wall time
        self._answer: dict[str, float] = {}
        self._rows: list[list[float]] = []
        self._unanswered, self._began, self._ready = 0, time.monotonic(), 0.0
        for warning in self._list.warnings:
            self.get_logger().warning(warning)
        wall_timer(self, 0.1, self._tend)

    def finish(self) -> None:
        if self._rows:
            table = np.array(self._rows)
            folder = Path(self._output) if self._output else None
            tell(
                report_replay(self._vehicle, table[:, 0], table[:, 1:], self._list.commands, self._unanswered, folder),
                sys.stdout,
            )

    def _tend(self) -> None:
        now = time.monotonic()
        if self._asked and now > self._asked[2] + PATIENCE:
            self._unanswered += 1
            if self._unanswered > 20 + len(self._rows):
                raise InputError("the controller does not answer. Give it the same vehicle file as the player.")
            self._play()
        elif not self._next:
            linked = len(self._answers.kinds) == len(self._answers.names) and all(
                map(self.get_publishers_info_by_topic, self._answers.names.values())
            )
            if not (linked and all(outlet.get_subscription_count() for outlet in self._outlets)):
                if now > self._began + START_LIMIT:
                    raise InputError("no controller listens. Start one with shadow:=true and topic_prefix:=replay.")
            elif now > (ready := self._ready or now) + 0.7:  # the other ends are still finding each other
                self._play()
            else:
                self._ready = ready

    def _on_answer(self, topic: str, values: list[float | None], message: Message) -> None:
        stamp, controlled = stamp_ns(message), self._vehicle.controlled
        if self._asked and (stamp is None or self._asked[1] in (None, stamp)):
            self._answer.update(named(self._vehicle.controlled, topic, values))
            if len(self._answer) == len(controlled):
                self._rows.append([self._asked[0], *(self._answer[name] for name in names(controlled))])
                self._play()

    def _play(self) -> None:
        """Publish up to and including the next message that the controller will answer."""
        self._asked, self._answer = None, {}
        while self._asked is None:
            if self._next == len(self._list.order):
                raise Finished
            now, number, index = self._list.order[self._next]
            self._next += 1
            self._send_setpoints(now)
            topic, track, clock = self._topics[number], self._list.tracks[number], Clock()
            set_time(clock.clock, now)
            self._time.publish(clock)
            self._outlets[number].publish(self._list.payloads[number][index])
            if topic in self._measured:
                stamp, row = (
                    track.header[index] if track.header else None,
                    dict(zip(track.signals, track.table[index].tolist(), strict=True)),
                )
                values = [None if row[signal] == ABSENT else row[signal] for signal in self._measured[topic]]
                if self._inbox.offer(topic, values, None if stamp is None else stamp / 1e9, now / 1e9):
                    self._asked = now, stamp, time.monotonic()
            if self._asked is None:
                time.sleep(2e-4)  # lets the controller take each message before the next topic's

    def _send_setpoints(self, now: int) -> None:
        while (
            self._next_setpoint < len(self._list.setpoints)
            and self._list.setpoints[self._next_setpoint][0] <= now + 1000
        ):
            _, name, value = self._list.setpoints[self._next_setpoint]
            self._setpoints[name].publish(Float64(data=value))
            self._next_setpoint += 1
            time.sleep(2e-3)
