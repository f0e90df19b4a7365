"""One recording as `review` sees it."""

from dataclasses import dataclass, field
from typing import Literal

from .arrays import Array


@dataclass(frozen=True, order=True)
class Event:
    """A mode lasts until the next. An alarm lasts until its `end`."""

    time: float
    kind: Literal["mode", "handover", "alarm"]
    text: str
    end: float = 0.0


@dataclass(frozen=True)
class FlightRecord:
    """Each signal has a value for each period from the start, which is NaN where it is not known or not in force."""

    name: str
    period: float
    states: dict[str, Array]
    setpoints: dict[str, Array]
    inputs: dict[str, Array]
    events: list[Event]
    warnings: list[str] = field(default_factory=list)
