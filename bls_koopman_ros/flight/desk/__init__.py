"""The pilot's end of a flight: the status line, the keyboard and the gamepad."""
