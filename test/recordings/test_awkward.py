"""Ordinary recordings that are easily misread. Each is of one plant, which must come back."""

import numpy as np
import pytest
from support import SHARED, needs_shared, run_of, vehicle_of, write_bag, write_table

from bls_koopman_ros import InputError, KoopmanModel
from bls_koopman_ros.cli.main import main
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.learning.verify.warnings import result_warnings
from bls_koopman_ros.messages.definitions import blank_message
from bls_koopman_ros.recordings.loading import load

NOTES = {
    "slow_simulator": "another pace",
    "time_starts_again": "700 steps of 0.1 s in 100 episodes",
    "commands_end_early": "300 steps",
    "long_delay": "input delay 1 s",
    "bursty_export": "by header time",
    "two_exported_runs": "joined by their times",
    "with_a_stub": "skipped",
    "ground_station": "3 NaN or empty",
    "humble_altimeter": "/altimeter: 600 messages",
    "no_change_value": "60 samples are marked absent",
}
BARE = {"inputs": {"fin": {}}, "controller": {}}
EXPORTED = {
    "states": {"depth": {"column": "field.z"}, "rate": {"column": "field.w"}},
    "inputs": {"fin": {"column": "field.u"}},
}


def plant(steps=600, seed=0, delay=0):
    run = run_of(lambda x, u: np.array([x[0] + 0.1 * x[1], 0.9 * x[1] + 0.1 * u[0]]), 2, steps + delay, seed)
    return Episode(run.states[: steps + 1], run.inputs[delay:])


def assert_obeys(episodes, steps, error=1e-5):
    assert steps - 3 * len(episodes) <= sum(map(len, episodes)) <= steps
    for run in episodes:
        np.testing.assert_allclose(run.states[1:, 1], 0.9 * run.states[:-1, 1] + 0.1 * run.inputs[:, 0], atol=error)


def assert_is_the_plant(model, delay=0):
    rates = model.predict(np.zeros((1, 2)).repeat(delay + 1, 0), np.arange(2 * delay + 30) >= delay)[:, 1]
    np.testing.assert_allclose(rates, 1 - 0.9 ** np.maximum(np.arange(1, delay + 31) - delay, 0), atol=1e-3)


@needs_shared
@pytest.mark.parametrize("case", NOTES)
def test_a_shared_case_gives_the_plant_and_says_what_was_done(case, tmp_path, capsys):
    folder = SHARED / "awkward" / case
    files = [str(path) for path in sorted(folder.iterdir()) if path.suffix != ".yaml"]
    assert main(["train", *files, "--vehicle", str(folder / "vehicle.yaml"), "--output", str(tmp_path / "m.npz")]) == 0
    assert NOTES[case] in capsys.readouterr().out
    assert_is_the_plant(KoopmanModel.load(tmp_path / "m.npz"), 10 * (case == "long_delay"))


def vector(stamp, x, y=0.0):
    message = blank_message("geometry_msgs/msg/Vector3Stamped")
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
    message.vector.x, message.vector.y = float(x), float(y)
    return message


@pytest.mark.parametrize(
    ("pace", "wobble", "burst"), [(0.3, 0.2, 1), (0.95, 0, 5), (0.998, 0, 1), (1.03, 0.01, 1), (4, 0.1, 1)]
)
@pytest.mark.parametrize("stamped", [False, True])
def test_states_in_simulated_time_and_commands_in_wall_time(tmp_path, pace, wobble, burst, stamped):
    run, rng = plant(900), np.random.default_rng(1)
    walls = 1.7e9 + np.cumsum(0.1 / pace * (1 + wobble * np.sin(np.arange(901) / 9)))
    arrivals = walls[np.minimum(np.arange(901) // burst * burst + burst - 1, 900)] + rng.uniform(0, 0.01 / pace, 901)
    messages = [("/nav", time, vector(5 + 0.1 * row, *run.states[row])) for row, time in enumerate(np.sort(arrivals))]
    messages += [("/cmd", time + 1e-3, vector(time * stamped, *u)) for time, u in zip(walls, run.inputs, strict=False)]
    states = {name: {"topic": "nav", "field": f"vector.{axis}"} for name, axis in (("depth", "x"), ("rate", "y"))}
    vehicle = vehicle_of(states=states, inputs={"fin": {"topic": "cmd", "field": "vector.x"}})
    assert_obeys(load([write_bag(tmp_path / "bag", sorted(messages, key=lambda one: one[1]))], vehicle).episodes, 900)


def export(folder, name, run, start=1.7e9, burst=1, stamps_from=None, commands=None):
    folder.mkdir(exist_ok=True)
    rows = np.arange(len(run))
    times = round(start * 1e9) + 10**8 * rows
    arrivals = times[np.minimum(rows // burst * burst + burst - 1, rows[-1])] + 30_000 * (rows % burst)
    stamps = times if stamps_from is None else round(stamps_from * 1e9) + 10**8 * rows
    lines = [f"{time},{stamp},{z},{w}" for time, stamp, (z, w) in zip(arrivals, stamps, run.states, strict=False)]
    (folder / f"nav{name}.csv").write_text("\n".join(["%time,field.header.stamp,field.z,field.w", *lines]))
    lines = [f"{times[row]},{run.inputs[row, 0]}" for row in (rows if commands is None else commands)]
    (folder / f"force{name}.csv").write_text("\n".join(["%time,field.u", *lines]))


def exported(folder):
    return load(sorted(folder.rglob("*.csv")), vehicle_of(**EXPORTED))


@pytest.mark.parametrize(("burst", "stamps_from"), [(2, None), (25, None), (7, 12.0)])
def test_an_export_goes_by_its_stamps(tmp_path, burst, stamps_from):
    export(tmp_path, "", plant(), burst=burst, stamps_from=stamps_from)
    assert_obeys(exported(tmp_path).episodes, 600)


@pytest.mark.parametrize("lost", [range(200, 600), range(100, 106), range(300, 400)])
def test_a_regular_command_is_not_held_where_its_recording_has_none(tmp_path, lost):
    export(tmp_path, "", plant(), commands=np.setdiff1d(np.arange(600), lost))
    assert_obeys(exported(tmp_path).episodes, 600 - len(lost))


def test_runs_are_paired_by_their_times_whatever_their_names(tmp_path):
    for seed, start in enumerate([1.7e9 + 500, 1.7e9, 1.7e9 + 30]):
        export(tmp_path, seed, plant(300, seed), start)
    (tmp_path / "force0.csv").rename(tmp_path / "a.csv")
    (tmp_path / "force1.csv").unlink()
    data = exported(tmp_path)
    assert_obeys(data.episodes, 600)
    assert "nav1.csv: no other file has fin" in data.warnings[0]


def test_runs_that_overlap_in_time_are_told_apart_by_their_folders_or_refused(tmp_path):
    for seed in (0, 1):
        export(tmp_path / f"run{seed}", "", plant(300, seed))
    assert_obeys(exported(tmp_path).episodes, 600)
    export(tmp_path / "run0", "_again", plant(300, 2))
    with pytest.raises(InputError, match="a folder of its own"):
        exported(tmp_path)


@pytest.mark.parametrize(("rows", "apart"), [(4, 0), (8, 0), (30, 0), (8, 1.2), (8, 50)])
def test_short_runs_in_one_file_are_never_bridged(tmp_path, rows, apart):
    runs = [plant(rows, seed) for seed in range(60)]
    table = [
        np.column_stack([apart * index + 0.1 * np.arange(rows), run.states[:-1], run.inputs])
        for index, run in enumerate(runs)
    ]
    np.savetxt(tmp_path / "runs.csv", np.vstack(table), delimiter=",", header="time,depth,rate,fin", comments="")
    episodes = load([tmp_path / "runs.csv"], vehicle_of()).episodes
    assert len(episodes) == 60
    assert_obeys(episodes, 60 * (rows - 1))


def test_many_files_of_eight_rows_train_but_stubs_beside_a_run_are_skipped(tmp_path):
    files = [write_table(tmp_path / f"{seed}.csv", plant(8, seed)) for seed in range(40)]
    assert_is_the_plant(train(vehicle_of(**BARE), load(files, vehicle_of()).episodes).model)
    (tmp_path / "empty.csv").touch()
    (tmp_path / "header.csv").write_text("time,depth,rate,fin\n")
    stubs = [files[0], tmp_path / "empty.csv", tmp_path / "header.csv"]
    data = load([*stubs, write_table(tmp_path / "good.csv", plant())], vehicle_of())
    assert [len(run) for run in data.episodes] == [599] and len(data.warnings) == 3


@pytest.mark.parametrize("delay", [2, 7, 23, 64, 94])
@pytest.mark.slow
def test_a_delay_is_found_up_to_the_limit(delay):
    result = train(vehicle_of(**BARE), [plant(1200, delay, delay)])
    assert result.model.memory.delay == delay and not result_warnings(result.held_out, result.model)
    assert_is_the_plant(result.model, delay)


@pytest.mark.slow
def test_a_delay_at_the_edge_is_warned_of():
    result = train(vehicle_of(**BARE, model={"max_nodes": 0}), [plant(1200, 0, 103)])
    assert "at the edge" in " ".join(result_warnings(result.held_out, result.model))


def test_text_and_marks_hide_neither_the_header_nor_the_rows(tmp_path):
    header, *rows = write_table(tmp_path / "log.csv", plant()).read_text().splitlines()
    extra = ",mode,pilot,site,camera,fix,spare,clock", ",Manual,A. N. Other,dock,on,None,--.--,--:--:--"
    (tmp_path / "log.csv").write_text("\n".join([header + extra[0], *(row + extra[1] for row in rows)]))
    assert_obeys(load([tmp_path / "log.csv"], vehicle_of()).episodes, 600)
    assert main(["inspect", str(tmp_path / "log.csv")]) == 0
