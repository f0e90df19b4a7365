"""What our own nodes say in a bag: setpoints, modes, alarms and handovers."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...flight_record import Event
from ...messages.fields import stamp_ns
from ...terminal import gist
from ...vehicle import Vehicle
from ..clocks import Timing
from ..formats.rosbag.bag import matches
from ..formats.rosbag.decoding import decoder
from ..formats.rosbag.storage import Channel
from ..formats.rosbag.topics import Track
from ..series import Series

SAME_CLOCK = 30e9  # ns
IN_COMMAND = ("active", "fallback", "neutral", "stopped")
_GOOD_NEWS = ("the end of the path", "holding the", "circling there")


class Overheard:
    """Takes those messages as the bag is read, and keeps only their changes."""

    def __init__(self, vehicle: Vehicle, folders: Sequence[Path]) -> None:
        self._tracked, self._decoder = list(vehicle.controller.track), cache(lambda channel: decoder(channel, folders))
        self._topics = ["active_setpoint", "diagnostics", "engaged", *(f"setpoint/{name}" for name in self._tracked)]
        self._kept: list[tuple[int, int, str, str, Any]] = []  # received, stamped, namespace, what, and its value
        self._latest: dict[tuple[str, str], object] = {}

    def wants(self, topic: str) -> bool:
        return any(matches(own, topic) for own in self._topics)

    def take(self, channel: Channel, time: int, data: bytes) -> None:
        if not channel.type.startswith(("std_msgs", "sensor_msgs", "diagnostic_msgs")):
            return
        message, topic = self._decoder(channel)(data), channel.topic
        when = time, stamp_ns(message) or 0
        if "/setpoint/" in topic and isinstance(getattr(message, "data", None), float):
            self._note(*when, "", f"asked {topic.rpartition('/')[2]}", message.data)
        elif topic.endswith("/engaged") and hasattr(message, "data"):
            self._note(*when, "", "engaged", bool(message.data))
        elif hasattr(message, "position"):
            for name, value in zip(message.name, message.position, strict=False):
                self._note(*when, "", f"flown {name}", float(value))
        for status in getattr(message, "status", ()):
            self._take_status(when, status)

    def told(self, lead: Track, timing: Timing) -> tuple[dict[str, Series], Series | None, list[Event]]:
        """Return the setpoints, whether the controller was in command, and the events, on the states' clock."""
        spaces = {space for _, _, space, _, _ in self._kept} - {""}
        own = max(
            (one for one in spaces if lead.channel.topic.startswith(one)), key=len, default=min(spaces, default="")
        )
        kept = [row for row in self._kept if row[2] in ("", own)]
        series: dict[str, list[tuple[float, Any]]] = {}
        for time, (*_, what, value) in zip(_on_the_clock(kept, lead, timing).tolist(), kept, strict=True):
            series.setdefault(what, []).append((time, value))
        setpoints = {
            name: _series(rows)
            for name in self._tracked
            if (rows := series.get(f"flown {name}") or series.get(f"asked {name}"))
        }
        command = [(time, mode in IN_COMMAND) for time, mode in series.get("mode", ())] or series.get("engaged")
        events = [Event(time, "mode", mode) for time, mode in _modes(series)]
        events += [Event(time, "handover", text) for time, text in series.get("news", ()) if text]
        return setpoints, _series(command) if command else None, events + _alarms(series.get("alarms", []))

    def _take_status(self, when: tuple[int, int], status: Any) -> None:
        values, space = {pair.key: pair.value for pair in status.values}, status.hardware_id or "/"
        if "verdict" in values and "mode" in values:
            mode, *problems = status.message.split("; ")
            shadow = " (shadow)" if values.get("shadow") == "true" else ""
            problems = [text for text in problems if mode in IN_COMMAND and not text.startswith(_GOOD_NEWS)]
            self._note(*when, space, "mode", mode + shadow)
            self._note(*when, space, "alarms", {gist(text): text for text in problems}, set(map(gist, problems)))
        elif "flight_mode" in values:
            self._note(*when, space, "autopilot", values["flight_mode"])
            self._note(*when, space, "news", values.get("news", ""))

    def _note(self, time: int, stamp: int, space: str, what: str, value: Any, essence: object = None) -> None:
        essence = value if essence is None else essence
        if self._latest.get((space, what)) != essence:
            self._latest[space, what] = essence
            self._kept.append((time, stamp, space, what, value))


def _on_the_clock(rows: list[tuple[int, int, str, str, Any]], lead: Track, timing: Timing) -> Array:
    """Go by a message's stamp if it is on the states' clock, and else by when it came among them."""
    known = np.flatnonzero(np.isfinite(timing.times))
    received, stamps = np.array([row[:2] for row in rows], np.int64).reshape(-1, 2).T
    arrivals = np.maximum.accumulate(np.asarray(lead.receive)[known])
    before = np.maximum(np.searchsorted(arrivals, received, "right") - 1, 0)
    later = received - arrivals[before]
    if lead.header:
        stamped = stamps - np.asarray(lead.header)[known[before]]
        later = np.where((stamps > 0) & (np.abs(stamped) < SAME_CLOCK), stamped, later)
    return timing.times[known[before]] + later / 1e9


def _series(rows: list[tuple[float, Any]]) -> Series:
    return Series("the controller", *np.array(rows, float).T)


def _modes(series: dict[str, list[tuple[float, Any]]]) -> list[tuple[float, str]]:
    """Name who has the vehicle: the controller in its mode, or else the autopilot in its own."""
    now, found = {"mode": "", "autopilot": ""}, [(-math.inf, "")]
    for time, whose, value in sorted((time, key, value) for key in now for time, value in series.get(key, ())):
        now[whose] = value
        text = f"BE-MPC {now['mode']}" if now["mode"] in IN_COMMAND else now["autopilot"] or now["mode"]
        if text != found[-1][1]:
            found.append((time, text))
    return found[1:]


def _alarms(changes: list[tuple[float, dict[str, str]]]) -> list[Event]:
    events, begun = [], dict[str, tuple[float, str]]()
    for time, present in [*changes, (math.inf, {})]:
        for key in begun.keys() - present.keys():
            start, text = begun.pop(key)
            events.append(Event(start, "alarm", text, time))
        begun |= {key: (time, text) for key, text in present.items() if key not in begun}
    return events
