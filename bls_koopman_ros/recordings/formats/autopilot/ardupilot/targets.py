"""What ArduPilot itself was aiming at, in the modes that aim at anything."""

from dataclasses import replace

import numpy as np

from .....ardupilot.firmware import FIRMWARES
from .....vehicle.autopilots import ARDUSUB
from ....angles import DEGREE
from ....series import Series
from .fields import FIELDS, Messages

WITH_TARGETS = FIELDS | {
    "ATT": (*FIELDS["ATT"], "DesYaw"),
    "CTUN": (*FIELDS["CTUN"], "DAlt"),
    "THR": (*FIELDS["THR"], "DesSpeed"),
    "NTUN": ("DesYaw",),
    "PSCN": ("TPN",),
    "PSCE": ("TPE",),
    "NAV_CONTROLLER_OUTPUT": ("nav_bearing", "alt_error", "aspd_error"),
}
_PLACED = ("POSHOLD", "AUTO", "GUIDED", "CIRCLE")
_DIVED = (*_PLACED, "ALT_HOLD", "SURFTRAK")
_NAVIGATED = ("AUTO", "GUIDED", "RTL", "SMART_RTL")


def modes_of(messages: Messages) -> Series | None:
    return messages.get("MODE.ModeNum") or messages.get("HEARTBEAT.custom_mode")


def targets_of(messages: Messages, states: dict[str, Series], autopilot: str) -> dict[str, Series]:
    """Return the targets by signal, with NaN in the other modes. A telemetry log has errors in place of some."""
    get, bearing = messages.get, messages.get("NAV_CONTROLLER_OUTPUT.nav_bearing", DEGREE)

    def by_error(name: str, field: str, sign: int) -> Series | None:
        error = get(f"NAV_CONTROLLER_OUTPUT.{field}", sign)
        return replace(error, values=error.values + states[name].at(error.times)) if error and name in states else None

    found: dict[str, tuple[Series | None, tuple[str, ...]]]
    if autopilot == ARDUSUB:
        found = {
            "depth": (get("CTUN.DAlt", -1) or by_error("depth", "alt_error", -1), _DIVED),
            "heading": (get("ATT.DesYaw", DEGREE) or bearing, (*_DIVED, "STABILIZE")),
            "north": (get("PSCN.TPN"), _PLACED),
            "east": (get("PSCE.TPE"), _PLACED),
        }
    else:
        found = {
            "speed": (get("THR.DesSpeed") or by_error("speed", "aspd_error", 1), (*_NAVIGATED, "ACRO", "STEERING")),
            "heading": (get("NTUN.DesYaw", DEGREE) or bearing, _NAVIGATED),
        }
    mode, targets = modes_of(messages), {}
    for name, (series, modes) in found.items():
        if series and mode:
            numbers = [number for number, title in FIRMWARES[autopilot].modes.items() if title in modes]
            aiming = np.isin(mode.held_at(series.times), numbers)
            targets[name] = replace(series, values=np.where(aiming, series.values, np.nan))
    return targets
