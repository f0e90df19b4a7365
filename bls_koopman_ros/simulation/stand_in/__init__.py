"""Our simulated craft behind stand-ins for ArduPilot, which speak real MAVLink. They are for tests and demonstrations.

They have MANUAL, plain holds, overrides, the joystick, failsafes, the sensors' health, streams and parameters. They
are no evidence of what ArduPilot does.
"""

from .autopilot import TICK
from .boat import BoatStandIn
from .running import serve, write_log
from .sub import PARAMETERS, StandIn

__all__ = ["PARAMETERS", "TICK", "BoatStandIn", "StandIn", "serve", "write_log"]
