"""A stored verdict counts only for the settings that were judged."""

from dataclasses import fields, replace

import pytest
from support import CONFIG, MODELS, ROOT, vehicle_of, with_settings, with_signal

from bls_koopman_ros import KoopmanModel
from bls_koopman_ros.koopman.verdict import Reason, Verdict, recall
from bls_koopman_ros.learning.verify.readiness import judge
from bls_koopman_ros.vehicle import Vehicle
from bls_koopman_ros.vehicle.settings import ControllerSettings

SETTINGS = {
    "track": {"depth": 2.0},
    "horizon": 2,
    "effort": {"fin": 1.0},
    "smoothing": {"fin": 1.0},
    "predictor": "lifted",
    "observer": False,
    "delay": 0.1,
    "dither": 0.1,
    "stop_on": ("jump",),
    "adapt": True,
    "level": {"rate": 0.2},
    "astern": 0.5,
}
SIGNALS = [
    ("depth", {"noise": 0.1}),
    ("depth", {"max": 9.0}),
    ("rate", {"optional": True}),
    ("fin", {"min": -0.5}),
    ("fin", {"max_rate": 1.0}),
    ("fin", {"neutral": 0.5}),
    ("fin", {"lag": 0.2}),
]


def test_every_key_that_changes_flight_voids_the_verdict():
    vehicle = vehicle_of()
    stored = {"verdict": Verdict().stored(vehicle)}
    assert recall(stored, vehicle) == (True, "ready to fly")
    assert set(SETTINGS) == {entry.name for entry in fields(ControllerSettings)}
    changed = [with_settings(vehicle, **{key: value}) for key, value in SETTINGS.items()]
    for other in [*changed, *(with_signal(vehicle, name, **keys) for name, keys in SIGNALS)]:
        ready, line = recall(stored, other)
        assert ready is None and "ready" not in line


def test_where_a_signal_is_found_does_not():
    vehicle = vehicle_of()
    elsewhere = with_signal(replace(vehicle, source="other"), "fin", topic="pwm", scale=0.0025, unit="1")
    assert recall({"verdict": Verdict().stored(vehicle)}, elsewhere)[0]


def test_a_fault_is_still_told_under_other_settings():
    stored = {"verdict": Verdict([Reason("it is short", "")]).stored(vehicle_of())}
    assert recall(stored, with_settings(vehicle_of(), adapt=True))[1].endswith(
        "not ready: it is short. No mend is known."
    )


def test_a_verdict_of_format_2_holds_for_its_own_settings_alone():
    folder = ROOT / "test" / "promises" / "format2"
    stored, vehicle = KoopmanModel.load(folder / "dsrv.npz").provenance, Vehicle.load(folder / "dsrv.yaml")
    others = with_settings(vehicle, adapt=True), with_signal(vehicle, "depth", noise=1.0)
    assert [recall(stored, each)[0] for each in (vehicle, *others)] == [True, None, None]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(MODELS.glob("*.npz")), ids=lambda path: path.stem)
def test_every_shipped_model_holds_the_verdict_that_it_earns(path):
    model, vehicle = KoopmanModel.load(path), Vehicle.load(CONFIG / f"{path.stem}.yaml")
    assert recall(model.provenance, vehicle) == (True, judge(model, vehicle).line)
