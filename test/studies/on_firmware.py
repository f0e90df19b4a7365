"""Flies some of the failsafe cases on the firmware. It is a script, since it leaves the network."""

import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as mavlink

sys.path.insert(0, str(Path(__file__).parents[1]))
from failsafe_cases import BOAT, CASES, CONTENT, HOLD, SUB, World

from bls_koopman_ros.ardupilot.driver import Driver
from bls_koopman_ros.ardupilot.link import Link
from bls_koopman_ros.ardupilot.transports import open_transport
from bls_koopman_ros.studies.firmware.crafts import FRAMES
from bls_koopman_ros.studies.firmware.sitl import DRIVER, Sitl, isolate
from bls_koopman_ros.vehicle import Vehicle

CRAFTS = {SUB: FRAMES["heavy-fix"], BOAT: FRAMES["blueboat"]}
SETTINGS = {"LOG_BITMASK": 0, "FS_THR_ENABLE": 2, "LEAK1_TYPE": 1, "LEAK1_PIN": 9, "BATT_LOW_TIMER": 1}
FAULTS = {
    "leak": {"LEAK1_LOGIC": 1},
    "battery": {"BATT_LOW_VOLT": 50},
    "depth": {"SIM_BARO_DISABLE": 1, "SIM_BAR2_DISABLE": 1},
    "fix": {"SIM_GPS_DISABLE": 1},
}


class OnTheFirmware(World):
    def __init__(self, sitl, craft, driver):
        self.sitl, self.transport, self._moved = sitl, open_transport(DRIVER), 0.0
        read, write = self.transport.read, self.transport.write
        self.transport.read = lambda: read() * (not self.cut)
        self.transport.write = lambda *frame: self.cut is True or write(*frame)
        self.link = Link(self.transport)
        super().__init__(craft, Driver(self.link, Vehicle.parse(CONTENT[craft])) if driver else None)

    now = property(lambda self: self.sitl.time)
    armed = property(lambda self: self.sitl.armed)
    mode = property(lambda self: self.sitl.mode)
    channels = property(lambda self: [getattr(self.sitl.latest["RC_CHANNELS"], f"chan{n}_raw") for n in range(1, 9)])

    def set_mode(self, name):
        self.sitl.set_mode(name)

    def fail(self, name):
        navigation = {"FS_EKF_THRESH": 1e-6, "FS_EKF_ACTION": 2} if self.craft == SUB else FAULTS["fix"]
        for key, value in FAULTS.get(name, navigation).items():
            self.sitl.send(mavlink.MAVLink_param_set_message(1, 1, key.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32))

    def reset_streams(self, rate):
        """As a station does that shares the driver's channel, behind a router."""
        self.link.send(mavlink.MAVLink_request_data_stream_message(1, 1, 0, rate, 1), 255)

    def tick(self):
        self.sitl.greets = self.station
        if self.sticks is not None and self.now >= self._moved + 0.09:
            self._moved = self.now
            self.sitl.move_sticks(self.sticks)
        self.sitl.tick()
        if self.driver:
            self.driver.poll(self.now)
        else:
            self.transport.read()


@contextmanager
def make(craft, parameters, driver=True):
    parameters = SETTINGS | parameters
    if craft == SUB:  # with this set, the simulator dies as it boots
        parameters.pop("FS_EKF_ACTION", None)
    parameters["SIM_RC_FAIL"] = int(not parameters.pop("receiver", False))
    with Sitl(Path(sys.argv[1]), replace(CRAFTS[craft], water="pool"), 100, parameters) as sitl:
        sitl.arm()
        for name, interval in (("ATTITUDE", 2e4), ("RC_CHANNELS", 1e5)):
            sitl.order(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), interval)
        world = OnTheFirmware(sitl, craft, driver)
        world.set_mode("MANUAL")
        world.sticks = {"heave": -1}
        world.run(25 * (craft == SUB))
        world.sticks = {}
        world.set_mode(HOLD[craft])
        world.run(6)
        try:
            yield world
        finally:
            world.transport.close()


isolate()
case, arguments = CASES[sys.argv[2]]
print(case(make, *arguments))
