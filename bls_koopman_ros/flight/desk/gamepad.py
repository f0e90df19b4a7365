"""A gamepad's sticks and one button, through SDL."""

import warnings
from dataclasses import dataclass
from typing import Any

from ...errors import InputError

DEAD_ZONE = 0.15  # of a stick's travel. A worn one rests that far off centre
FULL = 32767


@dataclass(frozen=True)
class Sticks:
    """From -1 to 1. The left stick is `ahead` and `right`, and the right one `down` and `turn`, to starboard."""

    ahead: float = 0.0
    right: float = 0.0
    down: float = 0.0
    turn: float = 0.0
    hand_back: bool = False


class Gamepad:
    """The first that SDL knows the layout of. It opens no window, and is read whichever window is in front."""

    def __init__(self) -> None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # it says which build of SDL it has loaded
                import sdl2
        except ImportError:
            raise InputError('--gamepad needs SDL. Install the extra, as in: pip install ".[gamepad]"') from None
        self._sdl: Any = sdl2
        sdl2.SDL_SetHint(b"SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS", b"1")
        sdl2.SDL_SetHint(b"SDL_NO_SIGNAL_HANDLERS", b"1")
        if sdl2.SDL_InitSubSystem(sdl2.SDL_INIT_GAMECONTROLLER):
            raise InputError(f"--gamepad: SDL cannot start: {sdl2.SDL_GetError().decode(errors='replace')}")
        self._device: Any = None
        if self.read() is None:
            unknown = sdl2.SDL_NumJoysticks() > 0
            self.close()
            raise InputError(
                "--gamepad: SDL does not know this joystick's layout. Give its mapping in SDL_GAMECONTROLLERCONFIG."
                if unknown
                else "--gamepad: no gamepad was found. Plug one in, or leave out --gamepad."
            )

    def read(self) -> Sticks | None:
        """Return None while it is unplugged. That is said at least once, even if another is there to take its place."""
        sdl = self._sdl
        sdl.SDL_PumpEvents()
        sdl.SDL_FlushEvents(sdl.SDL_FIRSTEVENT, sdl.SDL_LASTEVENT)
        if not self._device:
            known = (index for index in range(sdl.SDL_NumJoysticks()) if sdl.SDL_IsGameController(index))
            self._device = next(filter(None, map(sdl.SDL_GameControllerOpen, known)), None)
        if not (self._device and sdl.SDL_GameControllerGetAttached(self._device)):
            self._let_go()
            return None
        left_y, left_x, right_y, right_x = map(self._axis, ("LEFTY", "LEFTX", "RIGHTY", "RIGHTX"))
        pressed = sdl.SDL_GameControllerGetButton(self._device, sdl.SDL_CONTROLLER_BUTTON_B)
        return Sticks(0 - left_y, left_x, right_y, right_x, bool(pressed))  # SDL's y is toward the pilot

    def close(self) -> None:
        self._let_go()
        self._sdl.SDL_QuitSubSystem(self._sdl.SDL_INIT_GAMECONTROLLER)

    def _let_go(self) -> None:
        if self._device:
            self._sdl.SDL_GameControllerClose(self._device)
        self._device = None

    def _axis(self, name: str) -> float:
        travel = self._sdl.SDL_GameControllerGetAxis(self._device, getattr(self._sdl, f"SDL_CONTROLLER_AXIS_{name}"))
        beyond = min(max(abs(travel) / FULL - DEAD_ZONE, 0.0) / (1 - DEAD_ZONE), 1.0)
        return beyond if travel > 0 else 0 - beyond
