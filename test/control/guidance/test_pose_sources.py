"""A goal's parts reach states that are not read from a pose."""

import math

import pytest

from bls_koopman_ros import InputError
from bls_koopman_ros.control.guidance.poses import Poses
from bls_koopman_ros.vehicle import Vehicle

GOAL = {"position.x": 1.0, "position.y": 2.0, "position.z": -5.0, "orientation.yaw": 0.5}


def poses(x, y, fields=("data", "data"), vertical="below"):
    states = {x: {"field": fields[0]}, y: {"field": fields[1]}, "course": {"field": "data"}}
    states[vertical] = {"field": "fluid_pressure" if vertical == "below" else "range", "scale": 1e-4, "invariant": True}
    content = {"period": 0.1, "plane": {"x": x, "y": y, "heading": "course"}, "inputs": {"u": {}}}
    states = {name: {"topic": name, **keys} for name, keys in states.items()}
    return Poses(Vehicle.parse({**content, "states": states, "controller": {"track": dict.fromkeys(states, 1)}}))


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        (poses("a", "b", ("point.x", "point.y")), {"a": 1, "b": 2, "course": 0.5, "below": 5}),
        (poses("north", "east"), {"north": 2, "east": 1, "course": math.pi / 2 - 0.5, "below": 5}),
        (poses("north", "east", ("point.x", "point.y")), {"north": 1, "east": 2, "course": 0.5, "below": -5}),
    ],
)
def test_all_of_a_goal_is_obeyed(goals, expected):
    assert goals.setpoints(GOAL) == pytest.approx(expected) and not goals.unheeded(GOAL)


@pytest.mark.parametrize(("goals", "name"), [(poses("a", "b"), "a"), (poses("x", "y", vertical="height"), "height")])
def test_or_else_it_is_refused_with_the_mend(goals, name):
    with pytest.raises(InputError, match=f"which part of a pose {name} is.*setpoint/{name}"):
        goals.setpoints(GOAL)


def test_what_a_vehicle_does_not_track_is_named(auv):
    assert Poses(auv[1]).unheeded(GOAL) == ["position.x", "position.y"]
