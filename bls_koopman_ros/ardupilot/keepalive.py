"""What is written between flights, so that handing over does not set off the pilot-input failsafe."""

import math
from collections.abc import Callable

from .channels import Pulses
from .failsafes import Failsafes
from .firmware import Firmware
from .handover import GAP, Handover, Phase
from .overrides import RELEASED, UNTOUCHED, Overrides
from .station import LATE, Station

GRACE = 30.0  # s from disabling the joystick to switching to MANUAL


class Keepalive:
    """The pilot must disable the joystick to hand over, so for a while the driver stands in for it."""

    def __init__(
        self,
        firmware: Firmware,
        handover: Handover,
        overrides: Overrides,
        station: Station,
        failsafes: Failsafes,
        say: Callable[[str, bool], None],
    ) -> None:
        self._firmware, self._handover, self._overrides = firmware, handover, overrides
        self._station, self._failsafes, self._say = station, failsafes, say
        self._announced = -math.inf  # the joystick's last message, when the grace after it was announced

    def pulses(self, neutral: Pulses, receiver: bool, now: float) -> Pulses | None:
        """Return what to write now, if anything. `receiver` says that a boat has a radio."""
        handover, overrides = self._handover, self._overrides
        if now - handover.contact > GAP or self._station.is_silent(now, LATE) or handover.joystick_is_live(now):
            return None
        if overrides.ours:
            radio_flies = receiver and handover.mode != self._firmware.manual
            if radio_flies or not handover.armed:
                overrides.let_go()
            return RELEASED if radio_flies else neutral
        if overrides.are_left_over(neutral) and not receiver:
            return neutral
        # A joystick that died with a stick deflected is left to the failsafe.
        if receiver or not (handover.armed and overrides.are_centred(neutral) and self._awaits_the_switch(now)):
            return None
        return UNTOUCHED if self._firmware.hold_obeys_sticks else neutral

    def _awaits_the_switch(self, now: float) -> bool:
        last = self._station.joystick
        if self._handover.phase is Phase.OFFERED:
            return True
        if self._failsafes.active():
            return False
        if last == -math.inf:  # one that is not forwarded cannot be seen to stop. A boat's HOLD ignores its sticks
            return self._firmware.hold_obeys_sticks or self._handover.mode == self._firmware.hold
        if last + LATE < now < last + GRACE and last != self._announced:
            self._announced = last
            self._say(f"no joystick. Enable it or switch to MANUAL within {GRACE:g} s, or its failsafe acts", True)
        return now < last + GRACE
