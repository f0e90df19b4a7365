"""The health of the autopilot's sensors and navigation filter. Its states keep coming after those have failed."""

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .link import Message

DEPTH_FAILED, FIX_LOST = "the depth sensor has failed", "the position fix is lost"
LASTING = 0.8  # s for which a fault must show to end a flight: a velocity log loses its lock for moments
_SENSORS = {
    mavlink.MAV_SYS_STATUS_SENSOR_3D_GYRO: "a gyroscope is unhealthy",
    mavlink.MAV_SYS_STATUS_SENSOR_3D_ACCEL: "an accelerometer is unhealthy",
    mavlink.MAV_SYS_STATUS_SENSOR_3D_MAG: "the compass is unhealthy",
}
_AIDS = (mavlink.MAV_SYS_STATUS_SENSOR_VISION_POSITION, mavlink.MAV_SYS_STATUS_SENSOR_OPTICAL_FLOW)
_HORIZONTAL = mavlink.EKF_POS_HORIZ_REL | mavlink.EKF_POS_HORIZ_ABS


class Sensors:
    """What has not been reported counts as healthy."""

    def __init__(self, dives: bool) -> None:
        self._dives = dives
        self._since: dict[str, float] = {}  # each present fault
        self._sources: dict[int, bool] = {}  # whether each source of position that has ever worked still does
        self._filter_has_position = True

    def take(self, message: Message, now: float) -> None:
        kind, found = message.get_type(), {}
        if kind == "SYS_STATUS":
            found = {fault: is_unhealthy(message, bit) for bit, fault in _SENSORS.items()}
            found[DEPTH_FAILED] = self._dives and is_unhealthy(message, mavlink.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE)
            for bit in _AIDS:
                enabled = message.onboard_control_sensors_enabled & bit
                self._note_source(bit, bool(enabled) and not is_unhealthy(message, bit))
        elif kind == "GPS_RAW_INT":
            self._note_source(mavlink.MAV_SYS_STATUS_SENSOR_GPS, message.fix_type >= mavlink.GPS_FIX_TYPE_2D_FIX)
        elif kind == "EKF_STATUS_REPORT":
            flags = message.flags
            found["the navigation filter has no attitude"] = not flags & mavlink.EKF_ATTITUDE
            found["the navigation filter has no depth"] = self._dives and not flags & mavlink.EKF_POS_VERT_ABS
            self._filter_has_position = bool(flags & _HORIZONTAL) and not flags & mavlink.EKF_CONST_POS_MODE
        else:
            return
        # The filter reckons on for many seconds before it admits that it has no position, so its sources are asked too.
        found[FIX_LOST] = not (self._filter_has_position and any(self._sources.values() or [True]))
        for fault, present in found.items():
            if present:
                self._since.setdefault(fault, now)
            else:
                self._since.pop(fault, None)

    def faults(self, now: float, lasting: float = LASTING) -> list[str]:
        """Name the faults that have shown for some seconds."""
        return [fault for fault, since in self._since.items() if now - since >= lasting]

    def _note_source(self, bit: int, works: bool) -> None:
        if works or bit in self._sources:
            self._sources[bit] = works


def is_unhealthy(status: Message, bit: int) -> bool:
    """Return whether SYS_STATUS has a sensor in use, but not healthy."""
    used = status.onboard_control_sensors_present & status.onboard_control_sensors_enabled
    return bool(used & ~status.onboard_control_sensors_health & bit)
