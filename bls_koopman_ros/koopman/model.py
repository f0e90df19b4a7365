"""The learned model: z' = A_b z + B_b u and x = C_b z, with its lifting and what it was trained on."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError, suggest
from ..vehicle import PREDICTORS, Vehicle, names
from . import model_file
from .dynamics import LEAD_IN, Dynamics
from .predictor import roll_lifted, roll_midpoint


@dataclass(frozen=True, eq=False, repr=False)
class KoopmanModel(model_file.Contents):
    """A model of one vehicle. Columns of states and inputs are in the vehicle file's order."""

    source: str = "model"

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "KoopmanModel":
        """Read and check a model file."""
        return cls(**vars(model_file.read(Path(path))), source=str(path))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model file, whole or not at all."""
        model_file.write(Path(path), self)

    @cached_property
    def dynamics(self) -> Dynamics:
        states = len(self.state_names)
        weights = np.hstack([self.A_b[:states] - self.C_b, self.B_b[:states]])
        return Dynamics(self.lifting, self.memory, weights, self.extrapolation, self.start_gains)

    @property
    def centred(self) -> bool:
        """Whether its recording's inputs were samples of a quicker loop, and were taken at the middle of each step."""
        return bool(self.provenance.get("centred"))

    def lift(self, state: ArrayLike) -> Array:
        """Return the lifted vector of a state, or of each row of states, at the training data's mean inputs."""
        states = _rows(state, self.state_names, "state")
        typical = self.statistics.mean[len(self.state_names) :]
        lifted = self.lifting(np.array([self.first_augmented(row, typical) for row in states]))
        return lifted if np.ndim(state) > 1 else lifted[0]

    def predict(self, states: ArrayLike, inputs: ArrayLike, predictor: str = "relifted") -> Array:
        """Return the next H states (H, n) from a history (k, n) that ends now, and inputs (k - 1 + H, m).

        Row i of the inputs acts from state i on. Angles continue from the last row without wrapping.
        """
        history, driven = _rows(states, self.state_names, "states"), _rows(inputs, self.input_names, "inputs")
        if not 1 <= len(history) <= len(driven):
            raise InputError(
                f"inputs: {len(driven)} rows for {len(history)} of states. Give k >= 1 states and k - 1 + H inputs."
            )
        now, driven = history[-1].copy(), self.curves.effect(driven)
        history[:, self.wraps] = np.unwrap(history[:, self.wraps], axis=0)
        history = self.plane.to_body(history) if self.plane else history
        first = self.statistics.first_memory @ np.concatenate([history[0], driven[0], [1]])
        recent = self.memory.augment(history, driven, first)[-1 - LEAD_IN :]
        recent[:, : len(now)] += now - history[-1]  # back to the turn that each angle was given in
        driven = driven.copy()
        driven[: min(self.memory.delay, len(history) - 1)] = np.nan  # what acted then is unknown, so do not filter
        past, future = np.split(driven[None, len(history) - len(recent) :], [len(recent) - 1], axis=1)
        predicted = self.roll(self.dynamics.filtered(recent[None], past), future, predictor)[0]
        return self.plane.to_fixed(np.vstack([now, predicted]))[1:] if self.plane else predicted

    def roll(self, augmented: Array, inputs: Array, predictor: str = "relifted") -> Array:
        """Predict states (k, H, n) from augmented states (k, augmented_size) and inputs (k, H, m).

        These are in the model's own terms: inputs as their effects, and a plane's positions in body axes.
        """
        if predictor not in PREDICTORS:
            raise InputError(f"predictor: '{predictor}' is not known. {suggest(predictor, PREDICTORS)}")
        if predictor == "lifted":
            return roll_lifted(self.A_b, self.B_b, self.lifting(augmented), inputs, len(self.state_names))
        if self.midpoint:
            return roll_midpoint(self.dynamics, self.statistics, augmented, inputs)
        return self.dynamics.roll(augmented, inputs)

    def first_augmented(self, state: Array, inputs: Array) -> Array:
        """Return [state, memory] for a vehicle whose inputs have been steady."""
        memory, split = self.memory.settled(inputs), self.memory.input_size
        memory[split:] = self.statistics.first_memory[split:] @ np.concatenate([state, inputs, [1]])
        return np.concatenate([state, memory])

    def start_for(self, dynamics: Dynamics, state: Array, inputs: Array) -> Array:
        """Return the same for this model or a rival. One with another memory has no guess of its state filters."""
        same = dynamics.memory == self.memory
        return self.first_augmented(state, inputs) if same else np.append(state, dynamics.memory.settled(inputs))

    def check_against(self, vehicle: Vehicle) -> None:
        """Refuse a vehicle file that describes other signals or another period."""
        for what, ours, theirs in (
            ("states", list(self.state_names), list(names(vehicle.states))),
            ("inputs", list(self.input_names), list(names(vehicle.inputs))),
            ("period", f"{self.period:.9g}", f"{vehicle.period:.9g}"),
            ("plane", self._plane(self.plane or ()), self._plane(vehicle.plane_states)),
            ("invariant states", self._flagged(self.invariant), [s.name for s in vehicle.states if s.invariant]),
            ("wrapping states", self._flagged(self.wraps), [s.name for s in vehicle.states if s.wraps]),
        ):
            if ours != theirs:
                raise InputError(
                    f"{self.source} was trained with {what} {ours}, but {vehicle.source} has {theirs}. "
                    "Use the vehicle file that it was trained with, or train again."
                )

    def vehicle(self) -> Vehicle:
        """Return the vehicle file that the model was trained with."""
        if "vehicle" not in self.provenance:
            raise InputError(f"{self.source}: it does not hold its vehicle file. Name one with --vehicle.")
        return Vehicle.parse(self.provenance["vehicle"], f"the vehicle file in {self.source}")

    def _plane(self, indices: tuple[int, ...]) -> list[str] | str:
        return [self.state_names[index] for index in indices if index < len(self.state_names)] or "none"

    def _flagged(self, mask: Array) -> list[str]:
        return [name for name, flagged in zip(self.state_names, mask, strict=True) if flagged]


def _rows(values: ArrayLike, columns: tuple[str, ...], what: str) -> Array:
    try:
        rows = np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{what}: not an array of numbers. Give a column for each of {list(columns)}.") from None
    if rows.ndim < 2:
        rows = rows.reshape(-1, 1) if len(columns) == 1 else rows.reshape(1, -1)
    if rows.ndim != 2 or rows.shape[1] != len(columns):
        raise InputError(f"{what}: shape {np.shape(values)} does not fit. Give a column for each of {list(columns)}.")
    if not np.isfinite(rows).all():
        raise InputError(f"{what}: some values are not finite. Remove or fill those rows.")
    return rows
