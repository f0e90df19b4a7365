"""The limits of the QP, a row for each at each knot: input ranges, input rates, shared thrusters, then states."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ....koopman.curves import Curves
from ....vehicle import Vehicle
from .knots import Knots


@dataclass(frozen=True)
class Constraints:
    """lower <= [input_rows @ U - previous_rows @ u_prev, limited states] <= upper."""

    input_rows: Array
    previous_rows: Array
    lower: Array
    upper: Array
    names: list[str]
    rate_rows: list[int]  # each input's row for its first change, or for its range if its rate is free


def constraints(vehicle: Vehicle, knots: Knots, curves: Curves) -> Constraints:
    """Equations (30) and (31), and beside them |u_k - u_(k-1)| <= rate * L * period.

    A thruster that several inputs share may be asked for no more than one of them asks at its limit, and for no
    more than `controller.astern` astern.
    """
    inputs, states = vehicle.controlled, [state for state in vehicle.states if state.limited]
    count, width = len(knots), len(inputs)
    low, high, rate = np.array([[signal.min, signal.max, signal.max_rate] for signal in inputs]).T
    size, slow = count * width, np.isfinite(rate)
    slow_rows = np.tile(slow, count)
    change = np.outer(knots.spans, rate * vehicle.period).ravel()[slow_rows]
    names = [f"{signal.name} limit" for signal in inputs] * count
    names += [f"{signal.name} rate" for signal in inputs if np.isfinite(signal.max_rate)] * count
    mixing = curves.mixer[curves.shared]
    demands = np.array([low, high])[:, None] - curves.rest
    tops = np.abs(demands * mixing).max(axis=(0, 2), initial=0)
    bottoms = -tops
    if vehicle.controller.astern and len(mixing):
        bottoms = np.maximum(bottoms, curves.thruster_demands(-vehicle.controller.astern)[curves.shared])
    least, most = (np.tile(mixing @ curves.rest + ends, count) for ends in (bottoms, tops))
    names += ["mixer limit"] * len(least)
    names += [f"{state.name} limit" for state in states] * count
    return Constraints(
        np.vstack([np.eye(size), knots.changes(width)[slow_rows], np.kron(np.eye(count), mixing)]),
        np.vstack([np.zeros((size, width)), np.eye(size, width)[slow_rows], np.zeros((len(least), width))]),
        np.concatenate([np.tile(low, count), -change, least, [state.min for state in states] * count]),
        np.concatenate([np.tile(high, count), change, most, [state.max for state in states] * count]),
        names,
        np.where(slow, size + np.cumsum(slow) - 1, np.arange(width)).tolist(),
    )
