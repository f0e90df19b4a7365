"""The paper's Table I and its two prediction figures, on the van der Pol oscillator."""

from collections.abc import Callable
from pathlib import Path

import casadi
import numpy as np
from scipy.linalg import solve

from ..arrays import Array
from ..koopman.predictor import roll_lifted
from ..learning.data.episodes import Episode
from ..learning.train import train
from ..progress import tracked
from ..reports.figures import save, time_plot
from ..reports.text import table
from ..simulation import van_der_pol
from ..simulation.plant import stepper
from ..simulation.simulator import STEP, random_runs, run_open_loop
from ..vehicle import Vehicle

RANGES = (1.0, 0.5, 0.8)
STEPS, STARTS = 300, 50
PAPER = {"BLS": (13.25, 27.01, 26.90), "EDMD": (15.05, 38.93, 32.82), "local at x0": (174.57, 349.15, 349.15)}
SQUARE_WAVE = np.where(np.arange(STEPS) % 30 < 15, 1.0, -1.0)[:, None]
IDEAL = "ideal lifted predictor"

Predictor = Callable[[Array], Array]  # starts (k, 2) -> states (k, STEPS, 2) under the square wave


def reproduce_prediction(folder: Path, seeds: int, runs: int, say: Callable[[str], None]) -> str:
    """Write prediction.png and robustness.png, and return the table."""
    step, errors = stepper(van_der_pol.derivative, 2, 1, STEP), dict[str, list[list[float]]]()
    for seed in tracked(range(seeds), "seeds"):
        say(f"van der Pol, seed {seed}")
        predictors, rng = _predictors(step, runs, seed), np.random.default_rng([seed, 1])
        tests = [rng.uniform(-size, size, (STARTS, 2)) for size in RANGES]
        for name, predict in {**predictors, IDEAL: lambda starts: _ideal(step, starts)}.items():
            errors.setdefault(name, []).append(
                [_error(predict(starts), _true(step, starts)).mean() for starts in tests]
            )
        if not seed:
            _figure(step, predictors, [-0.6, 0.2], STEPS, folder / "prediction.png")
            _figure(step, predictors, [-0.4, 0.2], 100, folder / "robustness.png")
    rows: list[list[object]] = [["RMSE, % (mean +- sd over seeds)", *(f"[-{size:g}, {size:g}]" for size in RANGES)]]
    rows += [[f"paper: {name}", *(f"{value:.2f}" for value in values)] for name, values in PAPER.items()]
    for name, values in errors.items():
        rows.append([name, *(f"{np.mean(column):.4g} +- {np.std(column):.2g}" for column in np.transpose(values))])
    rows.append(["BLS relifted, worst seed", *(f"{worst:.4g}" for worst in np.max(errors["BLS relifted"], axis=0))])
    return table(rows)


def _inputs(starts: Array) -> Array:
    return np.tile(SQUARE_WAVE, (len(starts), 1, 1))


def _true(step: casadi.Function, starts: Array) -> Array:
    return run_open_loop(step, starts, _inputs(starts))[:, 1:]


def _error(predicted: Array, true: Array) -> Array:
    """Equation (38), in per cent, for each start."""
    return 100 * np.linalg.norm(predicted - true, axis=(1, 2)) / np.linalg.norm(true, axis=(1, 2))


def _predictors(step: casadi.Function, runs: int, seed: int) -> dict[str, Predictor]:
    states, inputs = random_runs(step, 1.0, runs, STEPS, seed)
    nodes = {"feature_nodes": 600, "enhancement_nodes": 400, "activation": "thin_plate", "input_lags": []}
    vehicle = Vehicle.parse(
        {"period": STEP, "states": {"x1": {}, "x2": {}}, "inputs": {"u": {}}, "model": {**nodes, "horizon": STEPS}}
    )
    model = train(vehicle, [Episode(*run) for run in zip(states, inputs, strict=True)], seed).model
    return {
        "BLS lifted": lambda starts: model.roll(starts, _inputs(starts), "lifted"),
        "BLS relifted": lambda starts: model.roll(starts, _inputs(starts)),
        "EDMD, 100 centres": _edmd(states, inputs, 100, seed),
        "EDMD, 1000 centres": _edmd(states, inputs, 1000, seed),
        "local at x0": lambda starts: _local(step, starts),
    }


def _edmd(states: Array, inputs: Array, count: int, seed: int) -> Predictor:
    """Korda and Mezic's EDMD: the state, and thin-plate radial functions about random centres."""
    centres = np.random.default_rng(seed).uniform(-1, 1, (count, 2))

    def lift(points: Array) -> Array:
        squares = np.maximum(
            np.sum(points**2, axis=1)[:, None] - 2 * points @ centres.T + np.sum(centres**2, axis=1), 1e-30
        )
        return np.hstack([points, squares * np.log(squares) / 2])

    gram, cross = np.zeros((count + 3, count + 3)), np.zeros((count + 3, count + 2))
    for run, driven in zip(states, inputs, strict=True):
        lifted = lift(run)
        columns = np.hstack([lifted[:-1], driven])
        gram += columns.T @ columns
        cross += columns.T @ np.diff(lifted, axis=0)
    change = solve(gram + 1e-12 * np.trace(gram) / len(gram) * np.eye(len(gram)), cross, assume_a="sym").T
    return lambda starts: roll_lifted(
        np.eye(count + 2) + change[:, :-1], change[:, -1:], lift(starts), _inputs(starts), 2
    )


def _local(step: casadi.Function, starts: Array) -> Array:
    state, held = casadi.SX.sym("x", 2), casadi.SX.sym("u")
    after = step(state, held)
    slopes = casadi.Function(
        "slopes", [state, held], [after, casadi.jacobian(after, state), casadi.jacobian(after, held)]
    )
    runs = []
    for start in starts:
        first, by_state, by_input = (part.full() for part in slopes(start, 0))
        affine = np.block([[by_state, first - by_state @ start[:, None]], [np.array([[0, 0, 1]])]])
        runs.append(roll_lifted(affine, np.vstack([by_input, 0]), np.append(start, 1)[None], SQUARE_WAVE[None], 2)[0])
    return np.array(runs)


def _ideal(step: casadi.Function, starts: Array) -> Array:
    """A lifted predictor adds the same forced response to every start. Give it the exact unforced response, and
    the forced one that does best on other starts from the same range."""

    def unforced(points: Array) -> Array:
        return run_open_loop(step, points, 0 * _inputs(points))[:, 1:]

    others = np.random.default_rng(0).uniform(-1, 1, (300, 2)) * np.abs(starts).max()
    true = _true(step, others)
    forced, sizes = true - unforced(others), np.linalg.norm(true, axis=(1, 2))
    common = forced.mean(axis=0)
    for _ in range(20):  # Weiszfeld's iteration, since the score is a mean of norms
        common = np.average(forced, axis=0, weights=1 / (sizes * np.linalg.norm(forced - common, axis=(1, 2))))
    return unforced(starts) + common


def _figure(
    step: casadi.Function, predictors: dict[str, Predictor], start: list[float], steps: int, path: Path
) -> None:
    starts, times = np.array([start]), STEP * np.arange(1, steps + 1)
    runs = {"true": _true(step, starts), **{name: predict(starts) for name, predict in predictors.items()}}
    rows = [
        (name, {label: (times, run[0, :steps, index]) for label, run in runs.items()})
        for index, name in enumerate(("x1", "x2"))
    ]
    figure = time_plot(rows, f"van der Pol from {start}, under a square wave")
    figure.set_figheight(5.5)
    for axis, values in zip(figure.axes, runs["true"][0, :steps].T, strict=True):
        axis.set_ylim(values.min() - 0.4 * np.ptp(values), values.max() + 0.7 * np.ptp(values))
    save(figure, path)
