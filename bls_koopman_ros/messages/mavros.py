"""The fields of MAVROS's messages that carry commands and modes, for bags that hold no definitions.

Source: mavros_msgs 2.x. Later releases add fields at the end of ManualControl, which are passed over.
"""

_STAMPED = "std_msgs/Header header; "
_FIELDS = {
    "OverrideRCIn": "uint16[18] channels",
    "RCIn": _STAMPED + "uint8 rssi; uint16[] channels",
    "RCOut": _STAMPED + "uint16[] channels",
    "ManualControl": _STAMPED + "float32 x; float32 y; float32 z; float32 r; uint16 buttons",
    "State": _STAMPED + "bool connected; bool armed; bool guided; bool manual_input; string mode; uint8 system_status",
    "VfrHud": _STAMPED
    + "float32 airspeed; float32 groundspeed; int16 heading; float32 throttle; float32 altitude; float32 climb",
}
DEFINITIONS = {f"mavros_msgs/msg/{name}": fields.replace("; ", "\n") for name, fields in _FIELDS.items()}
