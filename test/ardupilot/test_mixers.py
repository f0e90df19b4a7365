"""Pulses to inputs and back, against arithmetic worked from ArduPilot's sources."""

import numpy as np
import pytest

from bls_koopman_ros.ardupilot import preflight
from bls_koopman_ros.ardupilot.channels import Channels
from bls_koopman_ros.ardupilot.mixers import mixer_of

BOAT = {"SYSID_MYGCS": 255, "FS_THR_ENABLE": 1} | {
    f"RC{number}_{key}": value for number in (1, 3) for key, value in (("MIN", 1000), ("TRIM", 1500), ("MAX", 2000))
}


def test_reversed_and_moved_thrusters_give_the_same_inputs():
    mixer = mixer_of("ardusub", {"FRAME_CONFIG": 1, "MOT_2_DIRECTION": -1, "SERVO9_FUNCTION": 33})
    assert mixer.outputs == (9, 2, 3, 4, 5, 6)
    found = dict(zip(mixer.names, mixer.inputs(np.array([1440, 1640, 1560, 1640, 1300, 1300])), strict=True))
    assert found == pytest.approx({"yaw": 0.1, "forward": 0.25, "lateral": 0, "heave": 0.5, "roll_command": 0})


def test_outputs_of_another_frame_are_not_taken_for_this_ones():
    pulses = np.random.default_rng(0).uniform(1300, 1700, (100, 6))
    assert not mixer_of("ardusub", {"FRAME_CONFIG": 1}).explains(pulses) and not mixer_of(
        "ardusub", {"FRAME_CONFIG": 7}
    )


def test_a_blueboats_trim_and_stronger_astern_are_undone():
    servos = {
        "SERVO1_FUNCTION": 74,
        "SERVO3_FUNCTION": 73,
        "SERVO1_REVERSED": 1,
        "SERVO1_TRIM": 1510,
        "SERVO3_TRIM": 1510,
    }
    mixer = mixer_of("ardurover", servos | {"MOT_THST_ASYM": 1.6})
    left, right = 1510 + 0.5 * 390, 1510 + 0.1 * 1.6 * 390  # 0.5 ahead, and 0.1 astern
    assert mixer.outputs == (3, 1) and mixer.inputs(np.array([left, right])) == pytest.approx([0.2, 0.3])


def test_a_boats_pulses_cross_the_dead_zone_and_average_to_a_throttle_between_whole_percents():
    channels = Channels("ardurover", BOAT)
    sent = np.array([channels.pulses({"throttle": -0.043, "steering": 0.5}) for _ in range(100)])
    assert np.trunc(100 * (sent[:, 2] - 1470) / 470).mean() == pytest.approx(-4.3, abs=0.02)
    assert (sent[:, 0] == 1470 - 235).all() and channels.neutral[:3] == (
        1500,
        65535,
        1500,
    )  # astern, the stick is mirrored


@pytest.mark.parametrize(
    "wrong", [{"FS_THR_ENABLE": 0}, {"RC_OVERRIDE_TIME": -1}, {"PILOT_STEER_TYPE": 1}, {"MANUAL_STR_EXPO": 0.3}]
)
def test_a_boats_faults_are_named(wrong):
    assert not preflight.faults("ardurover", BOAT, 255, None)
    assert [fault.split()[0] for fault in preflight.faults("ardurover", BOAT | wrong, 255, None)] == list(wrong)


def test_a_release_whose_vertical_velocity_points_up_is_refused():
    from bls_koopman_ros.simulation.stand_in import PARAMETERS

    assert "Update the firmware" in preflight.faults("ardusub", PARAMETERS, 255, (3, 5))[0]
    assert not preflight.faults("ardusub", PARAMETERS, 255, (4, 0)) + preflight.faults("ardurover", BOAT, 255, (3, 5))


@pytest.mark.parametrize(("version", "right", "wrong"), [((4, 5), 1100, 1500), ((4, 7), 1500, 1100)])
def test_the_throttles_trim_goes_by_the_release(version, right, wrong):
    from bls_koopman_ros.simulation.stand_in import PARAMETERS

    assert not preflight.faults("ardusub", PARAMETERS | {"RC3_TRIM": right}, 255, version)
    assert f"Set it to {right}" in preflight.faults("ardusub", PARAMETERS | {"RC3_TRIM": wrong}, 255, version)[0]
