"""The printed equations, read back as arithmetic, against the model's own step and against known vehicles."""

import re
import signal
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, linear_run, run_of, vehicle_of, with_signal

from bls_koopman_ros import KoopmanModel
from bls_koopman_ros.koopman.curves import Curves
from bls_koopman_ros.koopman.lifting import Lifting
from bls_koopman_ros.koopman.memory import Memory
from bls_koopman_ros.koopman.products import Products
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.reports.equations import Equations
from bls_koopman_ros.reports.input_curves import curve_plot
from bls_koopman_ros.reports.scores import describe, gain_rows
from bls_koopman_ros.vehicle import Vehicle

# The formats from before physical products, whose nodes have no names.
OLDER = sorted(path for path in (ROOT / "test" / "promises").glob("format[12]/*.npz") if "answers" not in path.name)
PERIOD = 0.1


def released(name):
    path = ROOT / "test" / "promises" / name
    return KoopmanModel.load(path), Vehicle.load(path.with_suffix(".yaml"))


def evaluated(line, **signals):
    """Work out an equation's right side over a history. Filters start from zero, as the signals do."""

    def filtered(driven, seconds):
        values = np.zeros(len(driven))
        for index in range(1, len(driven)):
            values[index] = np.exp(-PERIOD / seconds) * values[index - 1] + driven[index - 1]
        return values

    functions = {
        "delay": lambda values, seconds: np.append(np.zeros(round(seconds / PERIOD)), values)[: len(values)],
        "lag": lambda values, seconds: filtered((1 - np.exp(-PERIOD / seconds)) * values, seconds),
        "highpass": lambda values, seconds: filtered(np.append(np.diff(values), 0), seconds),
        "sin": np.sin,
        "cos": np.cos,
    }
    text = re.sub(r" \+ \(\d+ lesser terms?\)$", "", line.partition(" = ")[2]).replace(" s)", ")").replace("^", "**")
    text = re.sub(r"(?<=[\w)]) (?=[\w(])", "*", re.sub(r"\|([^|]+)\|", r"abs(\1)", text))
    return eval(text, {**functions, **signals})


def coefficients(line):
    """Return the coefficient of each term by its name, in the order shown. Signs inside brackets split nothing."""
    text = re.sub(r"\([^()]*\)|\|[^|]*\|", lambda found: found[0].replace(" ", "~"), line.partition(" = ")[2])
    terms = re.findall(r"(?:^| )([+-]?) ?(\d[\d.]*(?:e[+-]\d+)?)(.*?)(?= [+-] |$)", text)
    return {name.strip().replace("~", " "): float(sign + number) for sign, number, name in terms}


@pytest.fixture(scope="module")
def linear():
    return train(vehicle_of(), [linear_run()]).model


@pytest.fixture
def every_kind(linear):
    """A model with random weights on every kind of named term, its vehicle, and a history that begins at rest."""
    rng, rest = np.random.default_rng(0), np.array([1500.0, 0.0])
    vehicle = vehicle_of(
        states={"depth": {"invariant": True}, "rate": {"unit": "m/s"}, "roll": {"wraps": True}},
        inputs={"pwm": {"min": 1100, "max": 1900, "neutral": 1500}, "fin": {"min": -1, "max": 1}},
    )
    states, inputs = rng.normal([5, 0.4, 0], [2, 0.3, 1], (200, 3)), rest + rng.uniform(-1, 1, (200, 2)) * [400, 1]
    inputs[0], memory = rest, Memory(3, 2, (0.7, 3.0), (2.0,), 2)
    invariant, wraps = np.array([True, False, False]), np.array([False, False, True])
    lifting = Lifting.linear(memory.augment(states, inputs), invariant, wraps)
    count = len(lifting.columns)
    distance = lifting.centre - 1500 * (lifting.centre > 1000)
    size, factors = np.hypot(distance, lifting.scale), rng.integers(0, 1 + 5 * count, (60, 3))
    factors[:3] = [[1, 1, 0], [1, 1 + count, 0], [1 + 4 * count, 1 + 4 * count, 0]]
    bounds = np.outer([-9, 9], np.ones(count))
    lifting = replace(lifting, products=Products(factors, lifting.scale / size, distance / size, *bounds))
    signals = np.hstack([states, inputs])
    model = replace(
        linear,
        A_b=np.eye(lifting.size)
        + rng.normal(size=(lifting.size,) * 2) / np.abs(lifting(memory.augment(states, inputs))).max(0),
        B_b=rng.normal(size=(lifting.size, 2)) / [400, 1],
        state_names=("depth", "rate", "roll"),
        input_names=("pwm", "fin"),
        lifting=lifting,
        memory=memory,
        curves=Curves.straight(2),
        statistics=replace(linear.statistics, low=signals.min(0), high=signals.max(0), mean=signals.mean(0)),
        extrapolation=None,
    )
    return model, vehicle, states, inputs


def own_rates(model, states, inputs):
    effects = model.curves.effect(inputs)
    return (model.dynamics.advance(model.memory.augment(states, effects), effects)[:, :3] - states).T / PERIOD


def test_the_full_equations_give_the_models_own_step(every_kind):
    model, vehicle, states, inputs = every_kind
    signals = dict(zip((*model.state_names, *model.input_names), np.hstack([states, inputs]).T, strict=True))
    lines = Equations(model, vehicle).full()
    assert [line.partition(" = ")[0] for line in lines] == ["d(depth)/dt", "d(rate)/dt [m/s per s]", "d(roll)/dt"]
    for line, rates in zip(lines, own_rates(model, states, inputs), strict=True):
        np.testing.assert_allclose(evaluated(line, **signals), rates, atol=1e-3)


def test_they_still_do_through_a_curve_and_with_a_neutral_that_was_changed_since(every_kind):
    model, vehicle, states, inputs = every_kind
    commands = np.array([[-1.0, -0.5, 0, 0.5, 1]] * 2)
    curves = Curves(np.array([1500.0, 0]), np.diag([1 / 400, 1]), commands, commands * np.abs(commands) ** [[1], [0]])
    model, vehicle = replace(model, curves=curves), with_signal(vehicle, "fin", neutral=0.25)
    signals = dict(zip((*model.state_names, *model.input_names), np.hstack([states, inputs]).T, strict=True))

    def effect(pwm):
        return np.interp(pwm, [1100, 1300, 1500, 1700, 1900], [-400, -100, 0, 100, 400])

    for line, rates in zip(Equations(model, vehicle).full(), own_rates(model, states, inputs), strict=True):
        assert "effect(fin)" not in line  # its curve is straight
        # The filters of fin - 0.25 start from zero here, and take a while to forget that.
        np.testing.assert_allclose(evaluated(line, effect=effect, **signals)[60:], rates[60:], atol=1e-3)


def test_leading_terms_are_ranked_by_their_size_over_the_data_with_lags_summed(every_kind):
    model, vehicle, _, _ = every_kind
    a_b, b_b = np.eye(len(model.A_b)), np.zeros_like(model.B_b)
    pwm, fin = [7, 9], [8, 10]  # the filters, after three states and two steps of delay
    a_b[1, pwm], a_b[1, fin], a_b[1, 1] = [0.003, -0.001], [0.05, 0.05], 1 - 0.001
    a_b[1, model.lifting.constant] = -0.002 * 1500
    lines = Equations(replace(model, A_b=a_b, B_b=b_b), vehicle).leading()
    assert lines[0] == "d(depth)/dt = 0"
    assert re.fullmatch(
        r"d\(rate\)/dt \[m/s per s\] = 0.02 \(pwm - 1500\) \+ 1 fin \+ \([12] lesser terms?\)", lines[1]
    )


def test_a_linear_vehicle_is_shown_as_it_is(linear):
    depth, rate = map(coefficients, Equations(linear, vehicle_of()).leading())
    assert depth == {"rate": 1} and rate == {"fin": 2, "rate": -1, "": 0.1}
    assert describe(linear) == "linear terms only; lifted size 3" and gain_rows(linear) is None


@pytest.fixture
def time_limit():
    """Fail a search that never ends. These take about 5 s of processor time."""
    before = signal.signal(signal.SIGVTALRM, lambda *_: pytest.fail("training did not end"))
    signal.setitimer(signal.ITIMER_VIRTUAL, 30)
    yield
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, before)


def drag_vehicle(scale, rest, reach, thrust=lambda u: u, steps=2000):
    """rate' = thrust(u) - 2 rate |rate|, logged as `scale` times the rate and as `rest + reach u`."""
    run = run_of(lambda x, u: x + PERIOD * (thrust(u) - 2 * x * abs(x)), 1, steps, noise=0.002, hold=10)
    inputs = {"u": {"min": rest - reach, "max": rest + reach, "neutral": rest}}
    vehicle = vehicle_of(states={"rate": {}}, inputs=inputs, controller={"track": {"rate": 1}})
    episodes = [Episode(scale * run.states, rest + reach * run.inputs)]
    return train(vehicle, episodes).model, vehicle, episodes


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "rest", "reach", "name"), [(1, 0, 1, "u"), (100, 1500, 400, "(u - 1500)")])
def test_thrust_and_quadratic_drag_are_recovered_in_the_users_units(time_limit, scale, rest, reach, name):
    model, vehicle, _ = drag_vehicle(scale, rest, reach)
    shown = coefficients(Equations(model, vehicle).leading()[0])
    assert shown == pytest.approx({name: scale / reach, "rate |rate|": -2 / scale}, rel=0.05)
    header, row = gain_rows(model)[1]
    assert float(row[header.index("physical products")].rstrip("%")) < 20


@pytest.mark.slow
def test_a_dead_band_and_a_square_law_are_recovered(time_limit):
    def thrust(u):
        return np.sign(u) * (np.maximum(np.abs(u) - 0.2, 0) / 0.8) ** 2

    model, vehicle, episodes = drag_vehicle(1, 1500, 400, thrust, 4000)
    shown = coefficients(Equations(model, vehicle).leading()[0])
    assert shown.keys() == {"effect(u)", "rate |rate|"} and shown["rate |rate|"] == pytest.approx(-2, rel=0.05)
    pwm, effect = curve_plot(model.curves, vehicle, episodes).axes[0].lines[0].get_data()
    assert (pwm[0], pwm[-1]) == pytest.approx((1100, 1900))
    np.testing.assert_allclose(shown["effect(u)"] * effect, thrust((pwm - 1500) / 400), atol=0.03)


@pytest.mark.parametrize("path", OLDER, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_models_of_older_formats_are_shown_with_their_nodes_counted(path):
    model, vehicle = released(path)
    lines, second_order = Equations(model, vehicle).leading(), path.stem.startswith("rov")
    assert len(lines) == len(vehicle.states) and not re.search(r"\||\^|\bnan\b|\binf\b", " ".join(lines))
    assert "physical product" not in describe(model) and gain_rows(model) is None
    for text in (describe(model), " ".join(lines)):
        assert ("second-order" in text) == second_order
        assert ("random node" in text) == (not second_order and path.stem != "boat")


def test_a_planes_positions_are_named_as_distances_along_the_body():
    model, vehicle = released("format2/rov_mixer.npz")
    north, east = Equations(model, vehicle).leading()[:2]
    assert north.startswith("d(body(north))/dt") and east.startswith("d(body(east))/dt")
    assert (list(coefficients(north)), list(coefficients(east))) == (["speed"], ["sway_rate"])


def test_the_description_names_each_kind_of_term(every_kind):
    assert describe(every_kind[0]) == (
        "linear terms; sine and cosine of roll; memory of 2 input lags and 1 state lag; input delay 0.2 s; "
        "60 physical products; lifted size 77"
    )
    assert "5 input curves, 4 of them behind a mixer" in describe(released("format2/rov_mixer.npz")[0])


@pytest.mark.parametrize("gains", [None, 3, "memory", [], {"memory": [0.5]}, {"memory": {"other": 0.5, "rate": "x"}}])
def test_gains_of_the_wrong_shape_give_no_table(linear, gains):
    assert gain_rows(replace(linear, provenance={"gains": gains})) is None


def test_gains_are_shown_where_they_are_numbers(linear):
    gains = {"memory": {"depth": 0.5, "rate": float("nan")}, "random nodes": {"depth": 10**400, "rate": 0.0123}}
    assert gain_rows(replace(linear, provenance={"gains": gains}))[1] == [
        ["state", "memory", "random nodes"],
        ["depth", "50%", "-"],
        ["rate", "-", "1.2%"],
    ]
