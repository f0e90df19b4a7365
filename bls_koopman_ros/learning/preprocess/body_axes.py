"""Putting a recording's positions into body axes, and noticing where the vehicle file should have asked for that."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from ...arrays import Array
from ...koopman.lifting import standardise
from ...koopman.plane import Plane, rotation
from ...koopman.verdict import Reason
from ...vehicle import Vehicle, names
from ..data.episodes import Block, Episode, as_episodes

SPAN = 10  # steps over which a move is taken, to lift it out of the noise
BETTER = 0.5  # of the squared error: what other axes must leave, to be called for


def in_body_axes(blocks: Sequence[Block], plane: Plane | None, training: Sequence[Block]) -> list[Block]:
    """Return the blocks with x and y as distances run through the water.

    One steady current is taken out of each episode, as fitted to its `training` blocks.
    """
    if not plane:
        return list(blocks)
    turned = {}
    for episode in {block.episode for block in blocks}:
        states, seen = episode.states.copy(), as_episodes([block for block in training if block.episode is episode])
        if seen:
            states[:, plane.axes] -= np.outer(np.arange(len(states)), _drift(seen, plane))
        turned[episode] = replace(episode, states=plane.to_body(states))
    return [replace(block, episode=turned[block.episode]) for block in blocks]


def misplaced_plane(vehicle: Vehicle, episodes: Sequence[Episode]) -> Reason | None:
    """Say so if the motion of tracked positions turns with an angle in a way that `plane` does not state."""
    states, called = vehicle.states, names(vehicle.states)
    positions = [
        index
        for index, state in enumerate(states)
        if not state.wraps and (state.invariant or state.name in vehicle.controller.track)
    ]
    angles = [index for index, state in enumerate(states) if state.wraps or (state.invariant and not vehicle.plane)]
    planes = [
        Plane(*pair, angle) for pair in permutations(positions[:6], 2) for angle in angles[:6] if angle not in pair
    ]
    planes = [plane for plane in planes if {called[plane.x], called[plane.y]} & set(vehicle.controller.track)]
    moves = _Moves(
        episodes, [index for index, state in enumerate(states) if not state.invariant and index not in positions]
    )
    if not planes or len(moves.causes) < 5 * moves.causes.shape[1]:
        return None
    best = min(planes, key=lambda plane: moves.unexplained(plane, 1) / moves.unexplained(plane, 0))
    stated = Plane(*vehicle.plane_states) if vehicle.plane else None
    now = moves.unexplained(stated, 1) if stated else moves.unexplained(best, 0)
    if stated and moves.unexplained(stated, 0) < BETTER * min(
        now, moves.unexplained(Plane(stated.y, stated.x, stated.heading), 1)
    ):
        cause = f"{called[stated.x]} and {called[stated.y]} follow the other signals without turning with the heading"
        return Reason(cause, "give velocities in the body's axes or leave them out, and train again")
    if best == stated or (stated and set(best) != set(stated)) or moves.unexplained(best, 1) > BETTER * now:
        return None
    x, y, heading = (called[index] for index in best)
    line = f"plane: {{x: {x}, y: {y}, heading: {heading}}}"
    return Reason(
        f"the motion of {x} and {y} turns with {heading}", f"put '{line}' in the vehicle file, and train again"
    )


class _Moves:
    """Each state's moves over a few steps, beside what may cause them: rates, and the inputs then and before."""

    def __init__(self, episodes: Sequence[Episode], rates: list[int]) -> None:
        parts = [self._spans(episode, rates) for episode in episodes]
        causes, self._moves, self._middles = (np.vstack(kind) for kind in zip(*parts, strict=True))
        centre, spread = standardise(causes) if len(causes) else (0, 1)
        self.causes = np.column_stack([np.ones(len(causes)), (causes - centre) / spread])

    def unexplained(self, plane: Plane, turning: int) -> float:
        """Return the squared error of the moves, in body axes if `turning`, and else in fixed ones."""
        moves = self.turned(plane, turning)
        return float(np.sum((moves - self.causes @ np.linalg.lstsq(self.causes, moves, 1e-6)[0]) ** 2)) + 1e-300

    def turned(self, plane: Plane, turning: int = 1) -> Array:
        return (self.to_body(plane, turning) @ self._moves[:, plane.axes, None])[..., 0]

    def to_body(self, plane: Plane, turning: int = 1) -> Array:
        return rotation(-turning * self._middles[:, plane.heading])

    @staticmethod
    def _spans(episode: Episode, rates: list[int]) -> tuple[Array, Array, Array]:
        count = len(episode) // SPAN
        states, inputs = (
            part[: count * SPAN].reshape(count, SPAN, part.shape[1]).mean(axis=1)
            for part in (episode.states, episode.inputs)
        )
        before = [inputs[np.maximum(np.arange(count) - back, 0)] for back in (0, 1, 2, 4, 8)]
        return np.hstack([states[:, rates], *before]), np.diff(episode.states[::SPAN], axis=0), states


def _drift(runs: Sequence[Episode], plane: Plane) -> Array:
    """Return the move in each step that is the same however the vehicle points, if it turned enough to tell."""
    moves = _Moves(runs, [index for index in range(runs[0].states.shape[1]) if index not in plane])
    if len(moves.causes) < 5 * moves.causes.shape[1]:
        return np.zeros(2)
    both = np.hstack([moves.to_body(plane).reshape(-1, 4), moves.turned(plane)])
    both -= moves.causes @ np.linalg.lstsq(moves.causes, both, 1e-6)[0]
    turns, left = both[:, :4].reshape(-1, 2), both[:, 4:].ravel()
    return np.linalg.solve(turns.T @ turns + 0.02 * len(both) * np.eye(2), turns.T @ left) / SPAN
