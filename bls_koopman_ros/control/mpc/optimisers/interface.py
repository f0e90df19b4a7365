"""The interface between the planner and each predictor's optimiser."""

from typing import Protocol

from ....arrays import Array
from ...estimation.estimate import Estimate
from ..qp.program import Program


class Optimiser(Protocol):
    """Solves one QP a step. The methods that describe the plan speak of the last solve that succeeded."""

    program: Program

    @property
    def free_response(self) -> Array | None:
        """The next state with all inputs at zero, where the QP gives it for free."""

    def solve(self, estimate: Estimate, targets: list[float] | Array, previous: list[float]) -> list[float] | None:
        """Return the controlled inputs to apply now, or None if the solve failed.

        `targets` has a value for each tracked state, or a row of them for each knot. `previous` is the last
        command. The inputs that are commanded elsewhere are taken to stay as they are.
        """

    def inputs(self) -> Array:
        """Return the planned inputs (knots, controlled inputs) at the start of each segment."""

    def states(self) -> Array:
        """Return the planned states (knots, n) at the end of each segment."""

    def limits(self) -> list[str]:
        """Name the limits that the plan touches."""
