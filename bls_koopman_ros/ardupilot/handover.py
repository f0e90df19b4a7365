"""Who has the vehicle: the pilot, a failsafe or the controller. This decides, and sends nothing."""

import math
from collections.abc import Callable
from enum import Enum

from .failsafes import PILOT_INPUT, TOGETHER, UNNAMED, Failsafes
from .firmware import Firmware
from .station import JOYSTICK

STARTING = 15.0  # s for which a switch to MANUAL waits for the driver and the controller to be ready
LETTING_GO = 2.0  # s after that switch, within which the joystick must fall silent
BLIND = 2.0  # s with no heartbeat, after which the link is lost
GAP = 0.5  # s with no message at all, after which something may have happened unseen
CATCHING_UP = 0.3  # s for all the news of one moment to come: the mode, the channels, the sensors and the texts
ASK_AGAIN, TRIES = 0.2, 3  # s between requests for a hold, beyond the round trip; requests before the next best hold
UNHEEDED = 5.0  # s after which an autopilot that stays in MANUAL is taken to refuse its hold


class Phase(Enum):
    STANDBY = "standby"
    OFFERED = "offered"  # the vehicle has been switched to MANUAL
    ENGAGED = "engaged"
    RETURNING = "returning"  # the autopilot's hold is being asked for


class Handover:
    """`say` gets a sentence at each change, and whether it is a warning. `holds` are those that work, best first."""

    def __init__(self, firmware: Firmware, failsafes: Failsafes, say: Callable[[str, bool], None]) -> None:
        self._firmware, self._failsafes, self._say = firmware, failsafes, say
        self.phase, self.since = Phase.STANDBY, -math.inf
        self.armed, self.mode, self.heard = False, -1, -math.inf
        self.holds = [firmware.hold]
        self.contact = self._regained = -math.inf  # the vehicle's last message, and its first after a gap
        self._joystick = self._asked = -math.inf
        self._requests = 0
        self._taken: tuple[float, str] | None = None  # when and into which mode, until it is known by whom

    def hear(self, now: float) -> float:
        """Take note of any message of the vehicle's. Return the length of the gap that it ends, or else zero."""
        gap, self.contact = now - self.contact, now
        if gap <= GAP:
            return 0.0
        self._regained = now
        return gap

    def heartbeat(self, armed: bool, mode: int, now: float) -> None:
        """Only a switch of an armed vehicle, seen as it happens, offers it. Arming in MANUAL does not."""
        switched = self.armed and self.mode != mode and now - self.heard < BLIND
        self.armed, self.mode, self.heard = armed, mode, now
        if armed and mode == self._firmware.manual:
            if switched:
                self._enter(Phase.OFFERED, now)
        elif self.phase is not Phase.STANDBY:
            name = self._firmware.mode_name(mode)
            if self.phase is Phase.RETURNING and armed and mode in self.holds:
                self._say(f"the autopilot is in {name}", False)
            elif self.phase is not Phase.OFFERED:
                self._taken = now, name if armed else ""
            self._enter(Phase.STANDBY, now)

    def joystick(self, now: float) -> None:
        """Take note that something else writes the channels. A hold that ignores the sticks is not asked for."""
        self._joystick, yielding = now, "yielding to a joystick. Disable it, then switch to MANUAL again"
        if self.phase is Phase.ENGAGED and self._firmware.hold_obeys_sticks:
            self.hand_back(yielding, now)
        elif self.phase is Phase.ENGAGED or (self.phase is Phase.OFFERED and now > self.since + LETTING_GO):
            self._stand_by(yielding, now)
        elif self.phase is Phase.RETURNING and (self._regained > self.since or not self._firmware.hold_obeys_sticks):
            self._stand_by("the pilot has the vehicle, in MANUAL", now)

    def joystick_is_live(self, now: float) -> bool:
        return now - self._joystick < JOYSTICK

    def consider(self, fault: str, obstacle: str, now: float) -> None:
        """Engage a vehicle that is on offer. An `obstacle` is waited for, but a sensor's `fault` ends the offer."""
        failsafe, cause = self._failsafes.active(), self._failsafes.around(self.since)
        # With no joystick the pilot-input failsafe is active, until this driver's messages clear it.
        clearing = failsafe in (PILOT_INPUT, UNNAMED) and now < self.since + LETTING_GO
        if now < self.since + CATCHING_UP:
            return
        if fault or cause:
            self._stand_by(f"not engaged: {fault or f'the switch to MANUAL came with {cause}'}. Take over", now)
        elif failsafe and not clearing:
            self._stand_by(f"not engaged: {failsafe} is active", now)
        elif not (failsafe or obstacle or self.joystick_is_live(now)):
            self._enter(Phase.ENGAGED, now)
            self._say("engaged. Any other mode takes the vehicle back", False)
        elif now > self.since + STARTING:
            self._stand_by(f"not engaged: {obstacle}", now)

    def hand_back(self, reason: str, now: float) -> None:
        if self.phase is Phase.ENGAGED and self.holds:
            self._enter(Phase.RETURNING, now)
            self._say(f"back to {self._firmware.mode_name(self.holds[0])}: {reason}", True)
        elif self.phase is Phase.ENGAGED:
            self._stand_by(f"{reason}, so no mode can hold. The thrusters are at neutral. Take over", now)

    def hold_to_request(self, round_trip: float, now: float) -> int | None:
        """Return the hold to ask for now, if any. It is never asked for blind, since that could undo a later choice."""
        seen = now - self.heard < CATCHING_UP < now - self._regained
        if self.phase is not Phase.RETURNING or not seen or now < self._asked + round_trip + ASK_AGAIN:
            return None
        if not self.holds or now > max(self.since, self._regained) + UNHEEDED:
            self._stand_by("the autopilot refuses to hold, so the thrusters stay at neutral. Take over", now)
            return None
        self._asked, self._requests = now, self._requests + 1
        return self.holds[min((self._requests - 1) // TRIES, len(self.holds) - 1)]

    def lapse(self, now: float) -> None:
        """Give up all claim, once the link has been down for so long that others may have the vehicle."""
        if self.phase is not Phase.STANDBY:
            self._stand_by("the link is lost, so the vehicle is left to the pilot and the autopilot's failsafes", now)

    def tell_who_took_over(self, now: float) -> None:
        """A failsafe's text comes a moment after its change of mode."""
        if not self._taken or now < self._taken[0] + CATCHING_UP:
            return
        (moment, mode), self._taken = self._taken, None
        unseen = moment < self._regained + TOGETHER
        failsafe = self._failsafes.around(moment) or (self._failsafes.active() if unseen else "")
        if mode:
            self._say(f"{failsafe or 'the pilot'} took over in {mode}", bool(failsafe))
        else:
            self._say(f"the vehicle was disarmed{f' by {failsafe}' if failsafe else ''}", bool(failsafe))

    def _stand_by(self, warning: str, now: float) -> None:
        self._say(warning, True)
        self._enter(Phase.STANDBY, now)

    def _enter(self, phase: Phase, now: float) -> None:
        self.phase, self.since, self._asked, self._requests = phase, now, -math.inf, 0
