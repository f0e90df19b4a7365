"""`bls-koopman`, with SDL's virtual gamepad plugged in. Its first argument is a file that says what the pilot does."""

import json
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import sdl2

from bls_koopman_ros.cli.main import main

sdl2.SDL_SetHint(b"SDL_NO_SIGNAL_HANDLERS", b"1")
sdl2.SDL_InitSubSystem(sdl2.SDL_INIT_GAMECONTROLLER)


def plug_in():
    index = sdl2.SDL_JoystickAttachVirtual(sdl2.SDL_JOYSTICK_TYPE_GAMECONTROLLER, 6, 15, 0)
    return index, sdl2.SDL_JoystickOpen(index)


def play(index, joystick):
    while True:
        time.sleep(0.02)
        with suppress(OSError, ValueError):
            hands = json.loads(Path(sys.argv[1]).read_text())
            if joystick and hands.get("unplugged"):
                sdl2.SDL_JoystickDetachVirtual(index)
                joystick = None
            elif not joystick and not hands.get("unplugged"):
                index, joystick = plug_in()
            for axis in ("LEFTX", "LEFTY", "RIGHTX", "RIGHTY") if joystick else ():
                number = getattr(sdl2, f"SDL_CONTROLLER_AXIS_{axis}")
                sdl2.SDL_JoystickSetVirtualAxis(joystick, number, round(32767 * hands.get(axis, 0)))
                sdl2.SDL_JoystickSetVirtualButton(joystick, sdl2.SDL_CONTROLLER_BUTTON_B, hands.get("B", 0))


threading.Thread(target=play, args=plug_in(), daemon=True).start()
sys.exit(main(sys.argv[2:]))
