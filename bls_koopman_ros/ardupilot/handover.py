"""Who has the vehicle: the pilot or the controller. This decides, and sends nothing."""

import math
from collections.abc import Callable
from enum import Enum

from .firmware import Firmware

STARTING = 15.0  # s for which a switch to MANUAL waits for the driver and the controller to be ready
LETTING_GO = 2.0  # s after that switch, within which the joystick must fall silent
JOYSTICK = 0.5  # s of silence, after which a joystick counts as gone
BLIND = 2.0  # s for which the hold is asked for with no word of the mode
UNHEEDED = 5.0  # s after which an autopilot that stays in MANUAL is taken to refuse its hold


class Phase(Enum):
    STANDBY = "standby"
    OFFERED = "offered"  # the pilot has switched to MANUAL
    ENGAGED = "engaged"
    RETURNING = "returning"  # the autopilot's hold has been asked for


class Handover:
    """`say` gets a sentence at each change, and whether it is a warning."""

    def __init__(self, firmware: Firmware, say: Callable[[str, bool], None]) -> None:
        self._firmware, self._say = firmware, say
        self.phase, self.since = Phase.STANDBY, -math.inf
        self.armed, self.mode, self.heard = False, -1, -math.inf
        self._joystick = -math.inf

    def heartbeat(self, armed: bool, mode: int, now: float) -> None:
        """Only a switch of an armed vehicle, seen as it happens, offers it. Arming in MANUAL does not."""
        manual, name = mode == self._firmware.manual, self._firmware.mode_name(mode)
        switched = self.armed and self.mode != mode and now - self.heard < BLIND
        if self.phase is Phase.RETURNING and armed and manual and now - self.heard > BLIND:
            self.since = now  # the link is back, so the autopilot gets its time to answer
        self.armed, self.mode, self.heard = armed, mode, now
        if armed and manual:
            if switched:
                self._enter(Phase.OFFERED, now)
        elif self.phase is not Phase.STANDBY:
            if self.phase is not Phase.OFFERED:
                taken = "the pilot took over in" if self.phase is Phase.ENGAGED else "the autopilot is in"
                self._say(f"{taken} {name}" if armed else "the vehicle was disarmed", False)
            self._enter(Phase.STANDBY, now)

    def joystick(self, now: float) -> None:
        """Take note that something else writes the channels."""
        self._joystick = now
        waits = self.phase is Phase.OFFERED and now < self.since + LETTING_GO
        if self.phase in (Phase.OFFERED, Phase.ENGAGED) and not waits:
            self._say("yielding to a joystick. Disable it, then switch to MANUAL again", True)
            self._enter(Phase.STANDBY, now)
        elif self.phase is Phase.RETURNING and now > self.since + BLIND:
            self._enter(Phase.STANDBY, now)

    def joystick_is_live(self, now: float) -> bool:
        return now - self._joystick < JOYSTICK

    def consider(self, obstacle: str, now: float) -> None:
        """Engage if the vehicle is on offer and nothing stands in the way."""
        if self.phase is Phase.OFFERED and not (obstacle or self.joystick_is_live(now)):
            self._enter(Phase.ENGAGED, now)
            self._say("engaged. Any other mode takes the vehicle back", False)
        elif self.phase is Phase.OFFERED and now > self.since + STARTING:
            self._say(f"not engaged: {obstacle}", True)
            self._enter(Phase.STANDBY, now)
        elif self.phase is Phase.RETURNING and self.heard > self.since + UNHEEDED:
            self._say(f"the autopilot refuses {self._hold}, so the thrusters stay at neutral. Take over", True)
            self._enter(Phase.STANDBY, now)

    def hand_back(self, reason: str, now: float) -> None:
        if self.phase is Phase.ENGAGED:
            self._enter(Phase.RETURNING, now)
            self._say(f"back to {self._hold}: {reason}", True)

    def wants_hold(self, now: float) -> bool:
        """Blind requests soon end, since the pilot may have chosen another mode meanwhile."""
        return self.phase is Phase.RETURNING and (now < self.since + BLIND or now < self.heard + JOYSTICK)

    @property
    def _hold(self) -> str:
        return self._firmware.mode_name(self._firmware.hold)

    def _enter(self, phase: Phase, now: float) -> None:
        self.phase, self.since = phase, now
