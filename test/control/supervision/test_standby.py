"""A controller that is not in command, or does not know what was commanded, judges nothing."""

import numpy as np
import pytest
from support import CONFIG, with_settings

from bls_koopman_ros import Controller, InputError
from bls_koopman_ros.simulation.flight import fly
from bls_koopman_ros.simulation.presets import PRESETS
from bls_koopman_ros.vehicle import ALARMS, Vehicle
from bls_koopman_ros.vehicle.keys import read_yaml

LEVEL = {"heave_rate": 0.0, "pitch_rate": 0.0, "distance": 0.0, "depth": 30.0, "pitch": 0.0}
DIVE = {"depth": 45.0}


def engaging(**engage):
    vehicle = Vehicle.parse({**read_yaml(CONFIG / "dsrv.yaml", "vehicle file"), "engage": engage})
    return with_settings(vehicle, stop_on=ALARMS, adapt=True)


def test_a_disarmed_vehicle_raises_no_alarm_and_arming_starts_afresh(dsrv):
    vehicle = engaging(armed={"values": [True]})
    waited, fresh = Controller(dsrv[0], vehicle), Controller(dsrv[0], vehicle)
    waited.step({**LEVEL, "depth": 5.0, "armed": True})
    for _ in range(100):
        command = waited.step({**LEVEL, "armed": False}, DIVE)
        assert (str(command.mode), command.ok, command.warnings) == ("standby", False, [])
    assert command.status == "engage.armed is not True" and command.inputs == {"stern_plane": 0}
    assert str(waited.release("silent").mode) == "standby"
    for _ in range(3):
        assert waited.step({**LEVEL, "armed": 1}) == fresh.step(LEVEL)
    assert waited.targets.setpoints == {"depth": 30.0}


def test_standby_ends_a_stop(dsrv):
    controller = Controller(dsrv[0], engaging(mode={"values": ["manual"]}))
    assert str(controller.step({**LEVEL, "pitch": 1.4, "mode": "MANUAL"}).mode) == "stopped"
    assert str(controller.step({**LEVEL, "mode": "ALT_HOLD"}).mode) == "standby"
    assert controller.step({**LEVEL, "mode": "MANUAL"}).ok


@pytest.mark.parametrize(("depth", "mode"), [(0.2, "standby"), (np.nan, "standby"), (None, "standby"), (2, "active")])
def test_a_condition_may_be_on_a_state(dsrv, depth, mode):
    assert str(Controller(dsrv[0], engaging(depth={"min": 0.3})).step({**LEVEL, "depth": depth}).mode) == mode


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"armed": {"topic": "state"}}, "engage.armed: give either 'values'"),
        ({"stern_plane": {"min": 0}}, "engage.stern_plane: a controlled input"),
        ({"depth": {"min": 0, "topic": "other"}}, "engage.depth: a signal has this name"),
    ],
)
def test_a_condition_that_cannot_work_is_refused(entry, words):
    with pytest.raises(InputError, match=words):
        engaging(**entry)


def test_with_no_commands_heard_nothing_is_judged_until_they_are(dsrv):
    controller, commands, fin = Controller(dsrv[0], engaging()), [], {"stern_plane": 0.0}

    def pilot(measured, reference):
        step = len(commands)
        heard = {} if step < 100 else fin if step < 200 else {"stern_plane": -fin["stern_plane"]}
        commands.append(controller.step(measured, reference, applied=heard))
        fin["stern_plane"] = 0.25 * np.sin(step / 25)
        return dict(fin)

    fly(PRESETS["dsrv"].simulator(), pilot, 35, lambda time: DIVE)
    assert all(one.ok and one.warnings == ["hears no commands, so the model is not judged"] for one in commands[6:100])
    assert all(one.ok and not one.warnings for one in commands[100:200])
    assert "reversed" in commands[-1].status


def test_a_still_noise_free_vehicle_is_not_called_frozen_for_commands_that_it_never_got(dsrv):
    controller = Controller(dsrv[0], engaging())
    assert all(controller.step(LEVEL, DIVE, applied={}).ok for _ in range(200))
