"""The failsafes always win, on the stand-ins. test/studies/test_firmware.py flies the same cases on the firmware."""

from contextlib import contextmanager

import pytest
from failsafe_cases import BOAT, CASES, CONTENT, HOLD, SUB, World
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from rig import Rig

from bls_koopman_ros import InputError
from bls_koopman_ros.ardupilot.sensors import FIX_LOST, Sensors


class OnTheStandIn(World):
    def __init__(self, rig, craft, driver):
        super().__init__(craft, rig.driver if driver else None)
        self.rig, self.sub = rig, rig.sub

    now = property(lambda self: self.sub.time)
    armed = property(lambda self: self.sub.armed)
    channels = property(lambda self: list(self.sub.channels))
    mode = property(lambda self: self.sub.firmware.mode_name(self.sub.mode))

    def set_mode(self, name):
        self.sub.set_mode(next(number for number, mode in self.sub.firmware.modes.items() if mode == name))

    def fail(self, name):
        self.sub.faults.add("fix" if name == "navigation" else name)

    def reset_streams(self, rate):
        list(self.sub.take(mavlink.MAVLink_request_data_stream_message(1, 1, 0, rate, 1)))

    def tick(self):
        craft = self.rig.craft
        craft.station, craft.cut = self.station, self.cut
        if self.sticks is not None and self.sub.simulator.ticks % 10 == 0:
            self.sub.move_sticks(self.sticks)
            craft.send(mavlink.MAVLink_manual_control_message(1, 0, 0, 0, 0, 0), 255, 190)
        craft.tick()
        if self.driver:
            self.driver.poll(self.now)


@contextmanager
def make(craft, parameters, driver=True):
    rig = Rig(content=CONTENT[craft])
    rig.sub.parameters |= {name: value for name, value in parameters.items() if name in rig.sub.parameters}
    if parameters.get("receiver"):
        rig.sub.radio = [1500, 1500, 1560, 1500, 1500, 1500, 1500, 1500]
    world = OnTheStandIn(rig, craft, driver)
    world.set_mode(HOLD[craft])
    try:
        world.run(5)
        yield world
    finally:
        rig.close()


@pytest.mark.parametrize("name", CASES)
def test_case(name):
    case, arguments = CASES[name]
    case(make, *arguments)


def test_a_factory_blueboat_is_told_the_value_that_lets_its_missions_go_on():
    with pytest.raises(InputError, match=r"FS_THR_ENABLE is 0.*missions go on.*Set it to 2"):
        make(BOAT, {"FS_THR_ENABLE": 0}).__enter__()


def test_a_boat_whose_mission_ends_in_manual_is_not_engaged():
    with make(BOAT, {}) as world:
        world.sticks = None
        world.set_mode("AUTO")
        world.run(2)
        world.set_mode("MANUAL")
        world.rig.craft.send(mavlink.MAVLink_statustext_message(5, b"Mission Complete"))
        world.run(5)
        assert not world.driver.engaged and world.said("the mission's end")


def test_with_no_joystick_at_all_it_engages_though_the_pilot_input_failsafe_warned():
    with make(SUB, {"FS_PILOT_INPUT": 1}) as world:
        world.sticks = {"forward": 1}
        world.run(1)
        world.sticks = None
        world.run(6)
        assert world.sub.failsafes == {"pilot"} and world.engage().driver.engaged


def test_a_station_with_no_failsafe_may_die_and_the_flight_goes_on():
    with make(SUB, {"FS_GCS_ENABLE": 0}) as world:
        world.engage().station = False
        world.run(10)
        assert world.driver.engaged and world.said("the ground station is silent")


def test_a_command_that_crossed_a_nudge_is_not_left_on_the_channels():
    with make(SUB, {}) as world:
        world.engage().rig.craft.forwarded.append(mavlink.MAVLink_manual_control_message(1, 0, 0, 500, 0, 0))
        world.run(1.5)
        assert world.mode == "ALT_HOLD" and set(world.channels) == {1500}


def test_a_gap_of_a_real_link_is_ridden_out():
    with make(SUB, {}) as world:
        world.engage().cut = True
        world.run(0.6)
        world.cut = False
        world.run(3)
        assert world.driver.engaged


def test_nothing_is_sent_in_the_autopilots_name_and_cockpit_gets_a_value_to_show():
    with make(SUB, {}) as world:
        heard = world.engage().rig.craft.heard
        assert all(message.get_srcComponent() == 191 for message in heard)
        values = [message.value for message in world.rig.craft.of_type("NAMED_VALUE_FLOAT") if message.name == "BEMPC"]
        assert (values[0], values[-1]) == (0, 1)


def test_a_surface_gps_may_lose_its_fix_while_a_velocity_log_works():
    sensors, log = Sensors(dives=True), mavlink.MAV_SYS_STATUS_SENSOR_VISION_POSITION
    for now, (fix, locked, faults) in enumerate([(3, log, []), (1, log, []), (1, 0, [FIX_LOST]), (1, log, [])]):
        sensors.take(mavlink.MAVLink_sys_status_message(log, log, locked, *[0] * 10), now)
        sensors.take(mavlink.MAVLink_gps_raw_int_message(0, fix, *[0] * 8), now)
        assert sensors.faults(now + 0.9) == faults and not sensors.faults(now + 0.5)
