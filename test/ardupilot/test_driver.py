"""The driver against the stand-in, in real MAVLink over loopback: the pilot stays in charge."""

import os
import pty
import socket
import time

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from rig import ALT_HOLD, MANUAL, SURFACE, Craft, Rig, joystick

from bls_koopman_ros import InputError
from bls_koopman_ros.ardupilot.link import Codec, Link, read_key
from bls_koopman_ros.ardupilot.transports import open_transport

KEY = bytes(range(32))


@pytest.fixture
def make():
    rigs = []
    yield lambda *arguments, **options: rigs.append(Rig(*arguments, **options)) or rigs[-1]
    for rig in rigs:
        rig.close()


def test_states_and_what_acted_are_the_vehicles(make):
    rig = make().engage().run(1)
    assert rig.sub.channels == [1500, 1500, 1600, 1460, 1500, 1500, 1500, 1500]
    assert rig.applied[-1] == pytest.approx(dict.fromkeys(rig.applied[-1], 0) | rig.inputs, abs=0.003)
    np.testing.assert_allclose(rig.states[-1].motion, rig.sub.simulator.state, atol=0.08)
    np.testing.assert_allclose(np.diff([state.time for state in rig.states[1:]]), 0.1, atol=1e-6)


def test_it_never_arms_and_sets_no_parameter(make):
    rig = make().engage()
    rig.sub.armed = False
    rig.run(5)
    sent = {message.command for message in rig.craft.of_type("COMMAND_LONG")}
    assert sent == {mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE}
    assert not (rig.craft.of_type("PARAM_SET") or rig.sub.armed or rig.driver.engaged)


@pytest.mark.parametrize("start", ["in MANUAL already", "armed in MANUAL", "switched while disarmed"])
def test_only_a_switch_of_an_armed_vehicle_engages(make, start):
    rig = make()
    rig.sub.armed = start == "in MANUAL already"
    rig.run(3 * (start == "switched while disarmed")).sub.set_mode(MANUAL)
    rig.run(4).sub.armed = True
    assert not rig.run(4).driver.engaged and not rig.craft.writes()


def test_a_switch_while_the_controller_is_still_starting_counts(make):
    rig = make().run(1.5)
    rig.driver.objection = "no controller is running"
    rig.sub.set_mode(MANUAL)
    assert not rig.run(5).driver.engaged
    rig.driver.objection = ""
    assert rig.run(0.2).driver.engaged


def test_another_mode_takes_it_back_at_once_and_no_failsafe_follows(make):
    rig = make().engage()
    rig.sub.set_mode(SURFACE)
    assert not rig.run(0.15).driver.engaged and rig.sub.channels[:6] == [1500] * 6
    assert rig.run(10).sub.armed and rig.sub.mode == SURFACE


def test_the_failsafe_stays_quiet_between_the_joystick_and_the_switch(make):
    rig = make()
    rig.run(4, lambda: rig.sub.move_sticks({})).run(10)
    assert rig.sub.armed and not rig.craft.writes()


def test_a_joystick_that_dies_deflected_is_left_to_the_failsafe(make):
    rig = make()
    assert not rig.run(4, lambda: rig.sub.move_sticks({"forward": 1})).run(4).sub.armed


@pytest.mark.parametrize("fault", ["silent controller", "not finite", "stop", "lost states", "lost fix"])
def test_a_fault_hands_back_to_the_hold_and_says_why(make, fault):
    tracked = {"north": 1, "east": 1, "depth": 1, "heading": 1}
    rig = make(content={"autopilot": "ardusub", "controller": {"track": tracked}}).engage()
    if fault == "stop":
        rig.driver.handover.hand_back("model_mismatch", rig.now)
    rig.inputs = {"silent controller": None, "not finite": {"heave": np.nan}}.get(fault, rig.inputs)
    rig.sub.has_fix = fault != "lost fix"
    rig.craft.dropped = {"ATTITUDE"} if fault == "lost states" else set()
    rig.run(1.5)
    assert rig.sub.mode == ALT_HOLD and rig.sub.channels[:6] == [1500] * 6
    reason = {"stop": "model_mismatch", "lost states": "states lost", "lost fix": "position fix"}.get(fault, "silent")
    assert reason in " ".join(rig.sub.texts) and rig.run(10).sub.armed and not rig.driver.engaged


def test_with_no_fix_depth_is_still_known_and_does_not_follow_home(make):
    rig = make().engage()
    rig.sub.has_fix = False
    rig.run(1).sub.home -= 8
    assert rig.run(1).driver.engaged and rig.states[-1].motion[2] == pytest.approx(rig.sub.depth, abs=0.05)


@pytest.mark.parametrize("forwarded", [True, False])
@pytest.mark.parametrize("stick", [0, 600])
def test_it_yields_to_a_joystick_whether_or_not_it_hears_it(make, forwarded, stick):
    # Our own first neutral explains a centred stick for two seconds.
    rig = make().engage().run(0.5)

    def pilot():
        rig.craft.tick()
        rig.sub.move_sticks({"forward": stick / 1000})
        if forwarded:
            rig.craft.send(joystick(x=stick), 255, 190)

    rig.run(1, pilot).craft.heard.clear()
    assert not rig.run(3, pilot).craft.writes() and "joystick" in " ".join(rig.sub.texts)
    assert rig.sub.mode == ALT_HOLD and not rig.run(2).driver.engaged


def test_after_a_broken_link_it_reconnects_and_hands_back(make):
    rig = make().engage()
    rig.craft.cut = True
    rig.run(2.5).craft.cut = False
    assert rig.run(1).sub.mode == ALT_HOLD and rig.sub.armed
    rig.craft.transport.close()
    rig.run(4).craft.transport = open_transport(f"udpout:{rig.address}")  # from another port
    rig.sub.armed, rig.sub.intervals = True, {"HEARTBEAT": 1}
    rig.engage()


@pytest.mark.parametrize(
    ("name", "value", "mend"),
    [
        ("SYSID_MYGCS", 254, "--system-id 254"),
        ("FS_PILOT_INPUT", 0, "Set it to 2"),
        ("FS_PILOT_TIMEOUT", 60, "Set it to 3"),
        ("RC_OVERRIDE_TIME", 0, "Set it to 3"),
        ("RC_OPTIONS", 34, "Set it to 32"),
        ("RC4_REVERSED", 1, "Set it to 0"),
        ("RC5_TRIM", 1400, "Set it to 1500"),
        ("RCMAP_YAW", 5, "Set it to 4"),
        ("ACRO_YAW_P", 6, "Set it to 3.375"),
    ],
)
def test_a_parameter_that_would_spoil_the_commands_is_refused_with_its_mend(make, name, value, mend):
    rig = make()
    rig.sub.parameters[name] = value
    with pytest.raises(InputError, match=f"{name}.*{mend}"):
        rig.run(6)
    assert not rig.craft.writes()


def test_parameters_are_read_again_before_each_engagement(make):
    rig = make().run(5)
    rig.sub.parameters["FS_PILOT_INPUT"] = 0
    rig.sub.set_mode(MANUAL)
    assert not rig.run(16).craft.writes() and "FS_PILOT_INPUT" in rig.news[-1]


def test_a_wider_channel_gets_wider_pulses(make):
    rig = make()
    rig.sub.parameters |= {"RC4_MIN": 1000, "RC4_MAX": 2000}
    assert rig.engage().sub.channels[3] == 1450


def test_in_shadow_nothing_is_written_and_the_pilots_commands_are_reported(make):
    rig = make(shadow=True).run(5)
    rig.sub.set_mode(MANUAL)
    rig.run(3, lambda: rig.sub.move_sticks({"lateral": 0.5}))
    assert rig.driver.engaged and rig.applied[-1]["lateral"] == pytest.approx(0.25, abs=0.003)
    assert not rig.craft.of_type("RC_CHANNELS_OVERRIDE")


def test_bad_and_foreign_packets_change_nothing(make):
    rig, rng = make().engage(), np.random.default_rng(0)
    other = mavlink.MAVLink_heartbeat_message(12, 3, 0, ALT_HOLD, 4, 3)
    with socket.socket(type=socket.SOCK_DGRAM) as stranger:
        stranger.connect(("127.0.0.1", int(rig.address.split(":")[1])))

        def noise():
            frame = Codec().encode(other, 1, 1)
            stranger.send(frame)  # the vehicle's id, from another address
            for data in (rng.bytes(60), frame[:-3], frame[:-1] + bytes([frame[-1] ^ 1])):
                rig.craft.transport.write(data, None)
            rig.craft.send(other, 2)
            rig.craft.send(other, 1, 100)
            rig.craft.send(joystick(x=900), 200, 190)

        count = len(rig.states)
        assert rig.run(3, noise).driver.engaged and len(rig.states) == count + 30
        stranger.setblocking(False)
        with pytest.raises(BlockingIOError):
            stranger.recv(100)


def test_with_a_key_only_signed_packets_count(make, tmp_path):
    (tmp_path / "key").write_text(KEY.hex() + "\r\n", "utf-16")
    rig = make(key=read_key(tmp_path / "key"), craft_key=KEY).engage()
    for codec in (Codec(), Codec(bytes(32))):
        rig.craft.transport.write(codec.encode(mavlink.MAVLink_heartbeat_message(12, 3, 0, 2, 4, 3), 1, 1), None)
    assert rig.run(1).driver.engaged and all(message.get_signed() for message in rig.craft.heard)
    assert "signature" in make(key=KEY).run(3).driver.obstacle(3)


def test_the_round_trip_is_measured(make):
    assert make().run(6).driver.round_trip.seconds == pytest.approx(0.02)


def test_tcp_connects_late_and_again(make):
    rig = make(("tcp", "tcpin"))
    for _ in range(2):
        count, deadline = len(rig.states), time.monotonic() + 30
        while len(rig.run(0.2).states) < count + 5:
            assert time.monotonic() < deadline
        rig.craft.transport.close()
        rig.run(1).craft = Craft(f"tcpin:{rig.address}")


def test_a_serial_port_carries_frames_in_pieces():
    ours, theirs = pty.openpty()
    link, heard = Link(open_transport(f"{os.ttyname(theirs)},57600")), []
    for byte in b"junk" + Codec().encode(mavlink.MAVLink_heartbeat_message(12, 3, 0, 2, 4, 3), 7, 1):
        os.write(ours, bytes([byte]))
        heard += link.receive(0)
    deadline = time.monotonic() + 30
    while not heard and time.monotonic() < deadline:
        heard += link.receive(0)
    link.send(joystick())
    assert link.system == 7 and next(Codec().decode(os.read(ours, 100), True)).get_srcSystem() == 7
    link.transport.close()


@pytest.mark.parametrize("url", ["udpin:14551", "dive.bin", "tcp:127.0.0.1:99999", "/dev/no_such_port", ""])
def test_a_link_that_cannot_be_opened_is_named(url):
    with pytest.raises(InputError, match=f"link '?{url}"):
        open_transport(url)
