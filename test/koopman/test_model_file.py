import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from support import MODELS, with_signal

from bls_koopman_ros import Controller, InputError, KoopmanModel


def altered(path, **changes):
    with np.load(MODELS / "dsrv.npz", allow_pickle=False) as arrays:
        np.savez(path, **{name: value for name, value in {**arrays, **changes}.items() if value is not None})
    return path


def test_a_saved_model_predicts_the_same(tmp_path, auv):
    model = auv[0]
    model.save(tmp_path / "m.npz")
    history, inputs = np.tile(model.statistics.mean[:10], (3, 1)), np.tile([0.1, -0.1, 1000], (12, 1))
    predicted = KoopmanModel.load(tmp_path / "m.npz").predict(history, inputs)
    assert predicted.shape == (10, 10) and np.array_equal(predicted, model.predict(history, inputs))
    assert [path.name for path in tmp_path.iterdir()] == ["m.npz"]


def test_the_shipped_models_are_plain_arrays_of_the_stated_sizes():
    with np.load(MODELS / "dsrv_paper.npz", allow_pickle=False) as arrays:
        assert [arrays[name].shape for name in ("A_b", "B_b", "C_b")] == [(1105, 1105), (1105, 1), (5, 1105)]
    assert sum(path.stat().st_size for path in MODELS.iterdir()) < 15e6


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 99}, "version 99 is newer"),
        ({"A_b": None}, "'A_b' is missing"),
        ({"B_b": np.zeros((3, 3))}, "'B_b' has the wrong type or shape"),
        ({"period": np.nan}, "'period' holds values that are not finite"),
        ({"provenance": np.array([{}], object)}, "plain arrays"),
    ],
)
def test_a_bad_model_is_refused_with_the_cause(tmp_path, changes, cause):
    with pytest.raises(InputError, match=f"bad.npz.*{cause}"):
        KoopmanModel.load(altered(tmp_path / "bad.npz", **changes))


@pytest.mark.parametrize("length", [0, 10, 20_000])
def test_a_cut_model_is_refused(tmp_path, length):
    (tmp_path / "cut.npz").write_bytes((MODELS / "dsrv.npz").read_bytes()[:length])
    with pytest.raises(InputError, match="cut short"):
        KoopmanModel.load(tmp_path / "cut.npz")


def test_an_oversized_model_is_refused_before_it_is_read(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("A_b.npy", header.getvalue())
    with pytest.raises(InputError, match="too large"):
        KoopmanModel.load(tmp_path / "huge.npz")


def test_a_failed_write_leaves_the_old_model(tmp_path, dsrv):
    (tmp_path / "m.npz").write_text("old")
    with pytest.raises(TypeError):
        replace(dsrv[0], provenance={"bad": object()}).save(tmp_path / "m.npz")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_model_that_disagrees_with_the_vehicle_is_refused(dsrv):
    model, vehicle = dsrv
    for other, cause in (
        (replace(vehicle, period=0.05), "period 0.1"),
        (replace(vehicle, states=vehicle.states[::-1]), "states"),
        (with_signal(vehicle, "depth", invariant=False), "invariant"),
    ):
        with pytest.raises(InputError, match=cause):
            Controller(model, other)


@pytest.mark.parametrize(("states", "inputs"), [((1, 4), (5, 1)), ((3, 5), (2, 1)), ((1, 5), (5, 2))])
def test_predict_refuses_shapes_that_do_not_fit(dsrv, states, inputs):
    with pytest.raises(InputError, match=r"rows|shape"):
        dsrv[0].predict(np.zeros(states), np.zeros(inputs))
