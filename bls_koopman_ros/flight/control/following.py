"""The controller's path in flight: where it comes from, how it follows the origin, and how later setpoints end it."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...control.controller import Controller
from ...control.guidance.plausibility import require_plausible_path
from ...control.guidance.schedule import Schedule
from ...control.guidance.waypoints import Waypoints
from ...errors import InputError
from ...geography import Origin, geographic, local
from ...messages.topics import ORIGIN
from ..port import Port

LOOK = 0.1  # s between looks at where the vehicle is, until that is known


class Following:
    """The latest word on a signal holds. A setpoint takes that signal from the path, and one that steers ends it.

    `measured` gives the latest state, even on standby. `speed` is for the next path, if the vehicle hovers.
    """

    def __init__(
        self,
        port: Port,
        controller: Controller,
        setpoints: Schedule,
        measured: Callable[[], Mapping[str, float]],
        file: str,
        reach: float,
        speed: float,
    ) -> None:
        self._log, self._controller, self._setpoints, self._measured = port.log, controller, setpoints, measured
        plane, track = controller.vehicle.plane, controller.vehicle.controller.track
        self.hovers = controller.vehicle.tracks_position
        self.steered = [plane.x, plane.y] if plane and plane.heading in track and not self.hovers else []
        self._leading = {plane.heading} if plane and self.steered else {plane.x, plane.y} if plane else set()
        self._origin: Origin | None = None
        self._file, self._reach, self._awaiting, self.speed = file, reach, None, speed
        port.subscribe(ORIGIN, self._on_origin)
        self._timer = port.timer(LOOK, self._check_reach)
        self._timer.cancel()
        setpoints.on_change = self._release
        if self._file:
            from ...recordings.waypoints import read_waypoints  # the readers are slow to import

            self._awaiting = read_waypoints(Path(self._file).expanduser(), controller.vehicle)
            for note in self._awaiting.notes:
                port.log.info(note)
            self._lay_out()

    @property
    def awaits_origin(self) -> bool:
        return self._awaiting is not None

    def follow(self, points: Sequence[Mapping[str, float]] | Waypoints) -> None:
        controller = self._controller
        path = points if isinstance(points, Waypoints) else Waypoints.of(points, controller.vehicle)
        require_plausible_path(controller.model, controller.vehicle, path)
        controller.follow(path, speed=self.speed)
        self._setpoints.drop({*self._leading, *path.values})
        self._awaiting = None

    def _release(self, name: str) -> None:
        if guidance := self._controller.guidance:
            guidance.released.add(name)
            if guidance.released >= self._leading:
                self._controller.follow(None)

    def _lay_out(self) -> None:
        """Follow the file. A mission that has no origin yet is only checked."""
        assert self._awaiting
        depth = self._setpoints.constant("depth")
        path = self._awaiting.about(self._origin, self._controller.vehicle, depth, self._reach)
        if self._origin or not self._awaiting.mission:
            try:
                self.follow(path)
            except InputError as error:
                raise InputError(f"{self._file}: {error}") from None
            self._timer.restart(LOOK)

    def _check_reach(self) -> None:
        """Refuse a file for somewhere else as soon as the vehicle's place is known, before anybody engages."""
        guidance, plane = self._controller.guidance, self._controller.vehicle.plane
        assert plane
        place = np.array([self._measured().get(name, math.nan) for name in (plane.x, plane.y)])
        if not guidance or guidance.started or np.isfinite(place).all():
            self._timer.cancel()
        if guidance and not guidance.started and (objection := guidance.path.too_far(place)):
            raise InputError(f"{self._file}: {objection}.")

    def _on_origin(self, new: Origin) -> None:
        """A path stays where it is on the Earth, when the autopilot restarts with another origin."""
        if not self._controller.vehicle.autopilot:
            return
        old = self._origin
        self._origin, guidance = new, self._controller.guidance
        if self._awaiting:
            self._lay_out()
        elif guidance and old and old[:2] != new[:2]:
            guidance.move(lambda places: local(geographic(places, old), new))
            distance = np.linalg.norm(local(np.array([new[:2]]), old))
            self._log.warning(f"the origin has moved by {distance:.1f} m. The path keeps its place")
